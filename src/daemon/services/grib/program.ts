import { spawn } from 'node:child_process';
import { basename } from 'node:path';
import { causeOf } from '../../../system/errors.js';
import type { Seconds } from '../../../time/clock.js';
import { formatDuration } from '../../../time/duration.js';

/** An error message quotes at most this many characters from the end of the failed program's output. */
const QUOTED = 400;

export interface RunOptions {
  readonly timeout: Seconds;
  readonly signal: AbortSignal;
  readonly input?: string;
  readonly env?: NodeJS.ProcessEnv;
  /**
   * `maxOutput` is the most bytes of standard output to return, and a program that prints more fails. If it is unset,
   * no output is returned.
   */
  readonly maxOutput?: number;
}

/**
 * Runs a program without a shell. Unless the program exits with status 0 in time, the promise rejects with a one-line
 * message that says why.
 */
export function runProgram(program: string, args: readonly string[], options: RunOptions): Promise<string> {
  const { timeout, signal, input, env, maxOutput } = options;
  const name = basename(program);
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    // The program gets a process group of its own, so that any processes that it starts can be killed with it.
    const child = spawn(program, args, { detached: true, env });
    const output: Buffer[] = [];
    let size = 0;
    let tail = '';

    const settle = (failure?: string): void => {
      clearTimeout(timer);
      signal.removeEventListener('abort', abort);
      const said = tail.replace(/[\s\p{Cc}]+/gu, ' ').trim();
      if (failure) reject(new Error(said ? `${failure}: ${said}` : failure));
      else resolve(Buffer.concat(output).toString());
    };
    const kill = (why: string): void => {
      try {
        if (child.pid) process.kill(-child.pid, 'SIGKILL');
      } catch {
        // The kill fails if the program has ended already, or now runs as another user. Nothing more can be done in
        // either case.
      }
      for (const stream of child.stdio) stream?.destroy();
      child.unref();
      settle(`${name} ${why}`);
    };
    const abort = (): void => kill('was stopped');
    const timer = setTimeout(() => kill(`did not finish within ${formatDuration(timeout)}`), timeout * 1000);
    signal.addEventListener('abort', abort);

    child.on('error', (error) => settle(`cannot run ${program}: ${causeOf(error)}`));
    child.on('close', (status, killer) => {
      if (status === 0) settle();
      else settle(killer ? `${name} was ended by ${killer}` : `${name} exited with status ${status}`);
    });
    // A child process that could not be started, because file descriptors ran out, has no streams to read.
    if (!child.pid) return;

    const quote = (chunk: Buffer): void => {
      tail = (tail + chunk.subarray(-QUOTED).toString()).slice(-QUOTED);
    };
    child.stderr.on('data', quote);
    child.stdout.on('data', (chunk: Buffer) => {
      // Output that the caller asked for is never quoted in an error, because it may be a router's config, which holds
      // passwords.
      if (maxOutput === undefined) return quote(chunk);
      size += chunk.length;
      if (size > maxOutput) kill(`printed more than ${maxOutput} bytes`);
      else output.push(chunk);
    });
    // Errors on standard input are ignored, because a program may exit without reading its input.
    child.stdin.on('error', () => {}).end(input);
  });
}
