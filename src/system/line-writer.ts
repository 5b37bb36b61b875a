import { writeSync } from 'node:fs';
import { codeOf } from './errors.js';

/** At most this many bytes wait for a slow reader. Beyond that, the oldest lines are dropped. */
export const BACKLOG_BYTES = 4 * 1024 * 1024;
/**
 * Lines are written in batches of up to PIPE_BUF bytes. A pipe takes such a batch whole or not at all, so other writers
 * cannot split a line.
 */
const BATCH_BYTES = 4096;
const RETRY_MS = { busy: 10, broken: 250 };
const DRAIN_MS = 1000;

interface Batch {
  text: string;
  bytes: number;
  lines: number;
}

/** A `Write` writes as many bytes as fit without waiting, and returns their number. It throws if it can write none. */
type Write = (bytes: Buffer) => number;

/**
 * Returns a function that writes to the stream and never blocks. Node's own streams block on a terminal, and queue
 * without limit for a pipe. A writer thread would not help, because a process cannot exit while one of its threads is
 * blocked in a write.
 */
export function withoutWaiting(stream: NodeJS.WriteStream & { fd: number }): Write {
  const { _handle: handle } = stream as { _handle?: { setBlocking?(blocking: boolean): void } };
  return (bytes) => {
    // Blocking is turned off before every write, because any process that shares the descriptor can turn it on again.
    handle?.setBlocking?.(false);
    return writeSync(stream.fd, bytes);
  };
}

/**
 * A line writer never makes the daemon wait for the reader of its output. Lines that cannot be written at once are kept
 * and tried again, and past BACKLOG_BYTES the oldest are dropped.
 */
export class LineWriter {
  dropped = 0;
  private readonly queue: Batch[] = [];
  private queuedBytes = 0;
  /**
   * `current` is the rest of the batch that is being written. It is never dropped, because its start may be out
   * already.
   */
  private current: Buffer = Buffer.alloc(0);
  private reported = 0;
  private retry: NodeJS.Timeout | undefined;
  private retryAt = 0;
  private isBroken = false;

  /** `gap` returns the line that is written in place of `count` dropped lines. */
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
    // The retry time is checked here too, because the retry timer cannot fire during a long burst of writes.
    if (!this.retry || performance.now() >= this.retryAt) this.flush();
    while (this.queuedBytes > BACKLOG_BYTES) this.dropped += this.take()?.lines ?? 0;
  }

  /** Blocks for up to DRAIN_MS while the process exits, so that a slow reader can still get the last lines. */
  drain(): void {
    const deadline = performance.now() + DRAIN_MS;
    while (!this.flush() && !this.isBroken && performance.now() < deadline)
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
  }

  /** Writes as much of the backlog as the reader takes, and returns whether all of it was written. */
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
      // Even a hard error is retried, because a full disk can be cleared and a named pipe can get a new reader.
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
