// Packages that contain machine code, such as koffi, are never imported statically. If one fails to load, the daemon
// can therefore tell the operator why.
import { createRequire } from 'node:module';
import { StartError } from './errors.js';

export const requireKoffi = (): typeof import('koffi').default => createRequire(import.meta.url)('koffi');

export async function loadKoffi(neededBy: string): Promise<typeof import('koffi').default> {
  try {
    return (await import('koffi')).default;
  } catch (error) {
    throw unloadable(`koffi, which ${neededBy} needs,`, error);
  }
}

export function unloadable(part: string, error: unknown): StartError {
  const [cause] = String((error as Error).message)
    .trim()
    .split('\n');
  return new StartError(
    `cannot load ${part} on ${process.platform}-${process.arch} with Node ${process.versions.node}: ${cause}; ` +
      'install mascd again on this machine, with its optional dependencies',
  );
}
