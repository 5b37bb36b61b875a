// This module prints the error messages of mascd and mascctl, and detects failures of their output.
import { closeSync, fstatSync, writeFileSync } from 'node:fs';
import { isatty } from 'node:tty';
import { printable } from '../address/printable.js';
import { isBrokenInstall, isFromSurroundings } from '../system/blame.js';
import { causeOf, codeOf } from '../system/errors.js';
import { isJournal, withPriority } from '../system/journal.js';
import { LineWriter, withoutWaiting } from '../system/line-writer.js';
import { VERSION } from '../system/version.js';

let mayBlock = true;

/**
 * Makes `printError` non-blocking. A command may wait for a pager to read its errors, but a stalled reader
 * must not keep the daemon from exiting.
 */
export function neverBlockOnErrors(): void {
  mayBlock = false;
}

/** Writes an error to standard error. */
export function printError(message: string): void {
  const text = `${message.split('\n').map(printable).join('\n')}\n`;
  const lines = isJournal(process.stderr.fd) ? withPriority('error', text) : text;
  if (mayBlock) {
    process.stderr.write(lines);
  } else {
    const writer = new LineWriter(withoutWaiting(process.stderr));
    writer.write(lines);
    writer.drain();
  }
}

/**
 * Returns a one-line message for an unexpected error. `suspicion` is the caller's hint at a cause other than
 * a bug, which the message offers before it asks for a bug report.
 */
export function explainFault(error: unknown, suspicion?: string): string {
  const { message = String(error), stack = '', code = '', syscall } = Object(error) as NodeJS.ErrnoException;
  if (process.env.MASCD_DEBUG) return stack || message;
  const [cause] = message.split('\n');
  if (syscall === 'uv_cwd') return 'the working folder no longer exists; change to another';
  if (code === 'EMFILE' || code === 'ENFILE') return 'too many open files; raise the limit';
  if (isBrokenInstall(error)) return `cannot load its own code: ${cause}; install mascd again`;
  if (isFromSurroundings(error)) return `${cause}`;
  const place = stack.match(/(?<=\/dist\/)[\w/-]+\.js:\d+/)?.[0];
  return (
    `unexpected error in version ${VERSION}${place ? `, ${place}` : ''}: ${cause}; ` +
    `${suspicion ? `${suspicion}, or else ` : ''}report this as a bug (MASCD_DEBUG=1 shows the details)`
  );
}

/**
 * Calls `fail` once if standard output cannot be written. A reader that closes the pipe early, as `head`
 * does, is not a failure.
 */
export function watchOutput(fail: (message: string) => void): void {
  const { stdout } = process;
  stdout
    .on('error', () => {})
    .once('error', (error) => {
      if (codeOf(error) !== 'EPIPE') fail(`cannot write to standard output: ${causeOf(error)}`);
    });
  if (!fstatSync(stdout.fd).isFile()) return;
  // When standard output is a file, Node ignores a partial write, so a full disk would silently cut the
  // output short. `writeFileSync` throws instead.
  stdout._write = (chunk, _encoding, done) => {
    try {
      writeFileSync(stdout.fd, chunk);
    } catch (error) {
      return done(error as Error);
    }
    done();
  };
}

/**
 * Closes each standard stream whose terminal has hung up. On exit, Node 20 restores the settings of every
 * terminal that is still open, and aborts if one has hung up.
 */
export function closeLostTerminals(): void {
  for (const descriptor of [0, 1, 2])
    if (fstatSync(descriptor).isCharacterDevice() && !isatty(descriptor)) closeSync(descriptor);
}
