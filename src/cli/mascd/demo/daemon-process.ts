import { type ChildProcessByStdio, spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { fileURLToPath } from 'node:url';

const MASCD = fileURLToPath(new URL('../../../../bin/mascd.js', import.meta.url));
const STOP_TIMEOUT_MS = 5000;

export interface LogLine {
  readonly event: string;
  readonly level: string;
  readonly msg: string;
  readonly [field: string]: unknown;
}

/** A `DaemonProcess` runs a real mascd as a child process, and passes each line of its log to a callback. */
export class DaemonProcess {
  readonly exited: Promise<{ status: number | null; errors: string }>;
  /**
   * `started` resolves with true once the daemon logs that it has started, or with false if it exits before
   * that.
   */
  readonly started: Promise<boolean>;
  private readonly child: ChildProcessByStdio<null, Readable, Readable>;

  constructor(configFile: string, onLog: (line: LogLine) => void) {
    this.child = spawn(process.execPath, [MASCD, '--config', configFile], {
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    let errors = '';
    this.child.on('error', ({ message }) => {
      errors += message;
    });
    // A child process that could not be spawned may have no output streams.
    this.child.stderr?.on('data', (text) => {
      errors += text;
    });
    this.exited = new Promise((resolve) => this.child.on('close', (status) => resolve({ status, errors })));
    this.started = new Promise((resolve) => {
      this.child.on('close', () => resolve(false));
      if (!this.child.stdout) return;
      createInterface(this.child.stdout).on('line', (text) => {
        const line: LogLine = JSON.parse(text);
        if (line.event === 'started') resolve(true);
        onLog(line);
      });
    });
  }

  /** Stops the daemon, and resolves with its exit status, which is null if a signal killed it. */
  async stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<number | null> {
    this.child.kill(signal);
    const force = setTimeout(() => this.child.kill('SIGKILL'), STOP_TIMEOUT_MS);
    const { status } = await this.exited;
    clearTimeout(force);
    return status;
  }
}
