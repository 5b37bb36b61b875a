// A queue for each host. A host's first call draws on one allowance and its further calls on another,
// so hosts that hang cannot use up what the others need.

import { CallError } from './errors.js';

const LIMITS = { perHost: 4, hosts: 1024, further: 512 };

interface HostQueue {
  running: number;
  answers: number;
  readonly waiting: { start(): void; fail(error: CallError): void }[];
}

/** A call that ran into its time limit. */
export class Timeout extends CallError {}

export class HostQueues {
  private readonly queues = new Map<string, HostQueue>();
  /** Those that wait for an allowance, in turn. */
  private readonly starved = new Set<HostQueue>();
  private hosts = 0;
  private further = 0;

  constructor(private readonly limits = LIMITS) {}

  /** An `urgent` call goes first: a write rests on what was just read. */
  async run<T>(host: string, urgent: boolean, call: () => Promise<T>): Promise<T> {
    const queue = this.queues.get(host) ?? { running: 0, answers: 0, waiting: [] };
    this.queues.set(host, queue);
    await new Promise<void>((start, fail) => {
      queue.waiting[urgent ? 'unshift' : 'push']({ start, fail });
      this.advance(queue);
    });
    const before = queue.answers;
    try {
      const result = await call();
      queue.answers++;
      return result;
    } catch (error) {
      // The host has been silent all along, and those behind would each wait as long again.
      if (error instanceof Timeout && queue.answers === before)
        for (const { fail } of queue.waiting.splice(0)) fail(new CallError(error.message));
      throw error;
    } finally {
      // A write that follows from this answer gets its place. While it waited for another, the sender could go on air.
      setImmediate(() => this.leave(host, queue));
    }
  }

  private leave(host: string, queue: HostQueue): void {
    if (--queue.running === 0) this.hosts--;
    else this.further--;
    this.starved.add(queue);
    for (const next of [...this.starved]) this.advance(next);
    if (queue.running === 0 && queue.waiting.length === 0) this.queues.delete(host);
  }

  private advance(queue: HostQueue): void {
    while (queue.waiting.length > 0 && queue.running < this.limits.perHost) {
      const allowance = queue.running === 0 ? 'hosts' : 'further';
      if (this[allowance] >= this.limits[allowance]) {
        this.starved.add(queue);
        return;
      }
      this[allowance]++;
      queue.running++;
      queue.waiting.shift()?.start();
    }
    this.starved.delete(queue);
  }
}
