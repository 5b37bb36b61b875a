import { accessSync, constants } from 'node:fs';
import { delimiter, resolve } from 'node:path';
import type { TestContext } from 'vitest';

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

function isThere(thing: string): boolean {
  if (thing === 'root') return process.getuid?.() === 0;
  return (process.env.PATH ?? '').split(delimiter).some((folder) => isExecutable(resolve(folder, thing)));
}

/**
 * Skips the test unless every thing is there: 'root', a program on the PATH or a program's full path.
 * In CI it fails the test instead, so that a green run means that everything ran.
 */
export function requires(context: Pick<TestContext, 'skip'>, ...things: string[]): void {
  const missing = things.filter((thing) => !isThere(thing));
  if (missing.length === 0) return;
  const reason = `needs ${missing.join(', ')}`;
  if (process.env.CI === 'true') throw new Error(`${reason}, and no test may skip in CI`);
  context.skip(reason);
}
