import { type ChildProcessByStdio, spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { fileURLToPath } from 'node:url';

const MASCD = fileURLToPath(new URL('../../../../bin/mascd.js', import.meta.url));
const STOP_PATIENCE_MS = 5000;

export interface LogLine {
  readonly event: string;
  readonly level: string;
  readonly msg: string;
  readonly [field: string]: unknown;
}

/** A real mascd as a child process, heard through its log. */
export class DaemonProcess {
  readonly exited: Promise<{ status: number | null; errors: string }>;
  /** False if it exited without ever listening. */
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
    // A child that could not be started may have no streams.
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

  /** Resolves with the exit status, which is null if a signal ended it. */
  async stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<number | null> {
    this.child.kill(signal);
    const force = setTimeout(() => this.child.kill('SIGKILL'), STOP_PATIENCE_MS);
    const { status } = await this.exited;
    clearTimeout(force);
    return status;
  }
}
