import { getSystemErrorMap } from 'node:util';

/** The system's words for an error, without Node's code and call: `connection refused`. */
export function causeOf(error: unknown): string {
  const { errno, message } = error as NodeJS.ErrnoException;
  return getSystemErrorMap().get(errno ?? 0)?.[1] ?? message;
}

export function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException).code;
}

/** Why the daemon cannot start. The message is one line that says what to do. */
export class StartError extends Error {}
