// The last words of both programs.
import { closeSync, fstatSync, writeFileSync } from 'node:fs';
import { isatty } from 'node:tty';
import { printable } from '../address/printable.js';
import { isBrokenInstall, isFromSurroundings } from '../system/blame.js';
import { causeOf, codeOf } from '../system/errors.js';
import { isJournal, withPriority } from '../system/journal.js';
import { Outlet, withoutWaiting } from '../system/outlet.js';
import { VERSION } from '../system/version.js';

let isPatient = true;

/** A command waits for its pager, but nothing may keep the daemon from ending. */
export function neverWaitToComplain(): void {
  isPatient = false;
}

/** Writes an error to standard error. */
export function complain(message: string): void {
  const text = `${message.split('\n').map(printable).join('\n')}\n`;
  const lines = isJournal(process.stderr.fd) ? withPriority('error', text) : text;
  if (isPatient) {
    process.stderr.write(lines);
  } else {
    const outlet = new Outlet(withoutWaiting(process.stderr));
    outlet.write(lines);
    outlet.drain();
  }
}

/** One line for an error that nothing expected. `suspicion` names a cause that looks like a bug and is none. */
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

/** Calls `fail` once if output is lost, unless a reader such as `head` has merely left early. */
export function watchOutput(fail: (message: string) => void): void {
  const { stdout } = process;
  stdout
    .on('error', () => {})
    .once('error', (error) => {
      if (codeOf(error) !== 'EPIPE') fail(`cannot write to standard output: ${causeOf(error)}`);
    });
  if (!fstatSync(stdout.fd).isFile()) return;
  // Node overlooks a short write, so a disk that fills would cut the output without a word.
  stdout._write = (chunk, _encoding, done) => {
    try {
      writeFileSync(stdout.fd, chunk);
    } catch (error) {
      return done(error as Error);
    }
    done();
  };
}

/** As it exits, Node 20 restores each terminal that is still open, and aborts if one has hung up. */
export function closeLostTerminals(): void {
  for (const descriptor of [0, 1, 2])
    if (fstatSync(descriptor).isCharacterDevice() && !isatty(descriptor)) closeSync(descriptor);
}
