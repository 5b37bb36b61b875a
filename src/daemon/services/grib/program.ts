import { spawn } from 'node:child_process';
import { basename } from 'node:path';
import { causeOf } from '../../../system/errors.js';
import type { Seconds } from '../../../time/clock.js';
import { formatDuration } from '../../../time/duration.js';

/** How much of the end of a program's output an error quotes. */
const QUOTED = 400;

export interface RunOptions {
  readonly timeout: Seconds;
  readonly signal: AbortSignal;
  readonly input?: string;
  readonly env?: NodeJS.ProcessEnv;
  /** The most bytes of standard output to return; more is a failure. Without it, none is returned. */
  readonly maxOutput?: number;
}

/** Runs a program with no shell. Unless it exits with 0 in time, the promise fails with one line that says why. */
export function runProgram(program: string, args: readonly string[], options: RunOptions): Promise<string> {
  const { timeout, signal, input, env, maxOutput } = options;
  const name = basename(program);
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    // In a process group of its own, so that what it starts can be ended with it.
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
        // It has ended already, or has become another user's.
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
    // A child that could not be started for want of descriptors has no streams.
    if (!child.pid) return;

    const quote = (chunk: Buffer): void => {
      tail = (tail + chunk.subarray(-QUOTED).toString()).slice(-QUOTED);
    };
    child.stderr.on('data', quote);
    child.stdout.on('data', (chunk: Buffer) => {
      // Output that is asked for is data, and a router's config holds passwords.
      if (maxOutput === undefined) return quote(chunk);
      size += chunk.length;
      if (size > maxOutput) kill(`printed more than ${maxOutput} bytes`);
      else output.push(chunk);
    });
    // A program need not read its input.
    child.stdin.on('error', () => {}).end(input);
  });
}
