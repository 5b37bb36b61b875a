import { writeSync } from 'node:fs';
import { codeOf } from './errors.js';

export const BACKLOG_BYTES = 4 * 1024 * 1024;
/** PIPE_BUF: a pipe takes this much whole or not at all, so other writers cannot split a line. */
const BATCH_BYTES = 4096;
const RETRY_MS = { busy: 10, broken: 250 };
const DRAIN_MS = 1000;

interface Batch {
  text: string;
  bytes: number;
  lines: number;
}

/** Writes what fits at once and returns how many bytes that was, or throws. */
type Write = (bytes: Buffer) => number;

/**
 * Node's own streams wait for a terminal, and queue without limit for a pipe. A thread would not serve either:
 * a process cannot exit while one of its threads waits in a write.
 */
export function withoutWaiting(stream: NodeJS.WriteStream & { fd: number }): Write {
  const { _handle: handle } = stream as { _handle?: { setBlocking?(blocking: boolean): void } };
  return (bytes) => {
    // Each time, because any process that shares the descriptor can set it back.
    handle?.setBlocking?.(false);
    return writeSync(stream.fd, bytes);
  };
}

/** Writes lines at once where it can. Otherwise it keeps the newest, up to a limit, and tries again. */
export class Outlet {
  dropped = 0;
  private readonly queue: Batch[] = [];
  private queuedBytes = 0;
  /** Never dropped, since its start may be out already. */
  private current: Buffer = Buffer.alloc(0);
  private reported = 0;
  private retry: NodeJS.Timeout | undefined;
  private retryAt = 0;
  private isBroken = false;

  /** `gap` gives the line that stands in for dropped ones. */
  constructor(
    private readonly output: Write,
    private readonly gap: (count: number) => string = () => '',
  ) {}

  get backlogBytes(): number {
    return this.queuedBytes + this.current.length;
  }

  write(text: string): void {
    const bytes = Buffer.byteLength(text);
    const last = this.queue.at(-1);
    if (last && last.bytes + bytes <= BATCH_BYTES) {
      last.text += text;
      last.bytes += bytes;
      last.lines++;
    } else {
      this.queue.push({ text, bytes, lines: 1 });
    }
    this.queuedBytes += bytes;
    // A long burst gives the timer no turn.
    if (!this.retry || performance.now() >= this.retryAt) this.flush();
    while (this.queuedBytes > BACKLOG_BYTES) this.dropped += this.take()?.lines ?? 0;
  }

  /** For the end of the process: gives a slow reader a moment. */
  drain(): void {
    const deadline = performance.now() + DRAIN_MS;
    while (!this.flush() && !this.isBroken && performance.now() < deadline)
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
  }

  /** True if everything is out. */
  private flush(): boolean {
    clearTimeout(this.retry);
    this.retry = undefined;
    try {
      while (this.backlogBytes > 0) {
        if (this.current.length === 0) this.current = Buffer.from(this.next());
        this.current = this.current.subarray(this.output(this.current));
      }
      return true;
    } catch (error) {
      // A full disk can be cleared, and a named pipe can get a new reader.
      this.isBroken = codeOf(error) !== 'EAGAIN';
      const wait = this.isBroken ? RETRY_MS.broken : RETRY_MS.busy;
      this.retryAt = performance.now() + wait;
      this.retry = setTimeout(() => this.flush(), wait).unref();
      return false;
    }
  }

  private next(): string {
    const count = this.dropped - this.reported;
    this.reported = this.dropped;
    return (count > 0 ? this.gap(count) : '') + (this.take()?.text ?? '');
  }

  private take(): Batch | undefined {
    const batch = this.queue.shift();
    this.queuedBytes -= batch?.bytes ?? 0;
    return batch;
  }
}
