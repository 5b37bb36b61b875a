import { getSystemErrorMap } from 'node:util';

/** Returns the system's description of an error, such as `connection refused`, without Node's code and call name. */
export function causeOf(error: unknown): string {
  const { errno, message } = error as NodeJS.ErrnoException;
  return getSystemErrorMap().get(errno ?? 0)?.[1] ?? message;
}

export function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException).code;
}

/** A `StartError` says why the daemon cannot start. Its message is one line that tells the operator what to do. */
export class StartError extends Error {}
