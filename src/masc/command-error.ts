import type { Journal } from './holding/journal.js';

/** An operator's command that was not carried out. The message says why, and what to do. */
export class CommandError extends Error {
  constructor(
    readonly kind: 'invalid' | 'not-found' | 'conflict' | 'storage',
    message: string,
  ) {
    super(message);
  }
}

/** Fails an operator's command whose change the journal could not save, with the journal's reason. */
export function requireSaved(journal: Journal, isSaved: boolean): void {
  if (!isSaved)
    throw new CommandError(
      'storage',
      `nothing was changed, as the state cannot be saved: ${journal.failure}`,
    );
}
