// Queues the calls to NMOS devices by host, and limits how many run at once. There are two shared allowances: `hosts`
// for the first running call of each host, and `further` for all additional calls. Hosts that hang can therefore not
// use up what another host needs for its first call.

import { CallError } from './errors.js';

const LIMITS = { perHost: 4, hosts: 1024, further: 512 };

interface HostQueue {
  running: number;
  answers: number;
  readonly waiting: { start(): void; fail(error: CallError): void }[];
}

/** The error of a call that reached its time limit. */
export class Timeout extends CallError {}

export class HostQueues {
  private readonly queues = new Map<string, HostQueue>();
  /** The queues that are waiting for room in a shared allowance, in the order in which they will be served. */
  private readonly starved = new Set<HostQueue>();
  private hosts = 0;
  private further = 0;

  constructor(private readonly limits = LIMITS) {}

  /**
   * Runs `call` when the host's turn comes. An `urgent` call goes to the front of the queue. Writes are urgent, because
   * they depend on what was just read from the device.
   */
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
      // The host answered nothing while this call timed out, so the waiting calls are failed now. Each of them would
      // otherwise wait for a timeout of its own.
      if (error instanceof Timeout && queue.answers === before)
        for (const { fail } of queue.waiting.splice(0)) fail(new CallError(error.message));
      throw error;
    } finally {
      // The call's place among the running calls is freed only on the next turn of the event loop, so that a write that
      // follows from this answer is queued in time to take it. If the write had to wait, the NMOS sender that it
      // changes could go on air in the meantime.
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
