// A queue for each host. A host's first call draws on one allowance and its further calls on another,
// so hosts that hang cannot use up what the others need.

import { CallError } from './errors.js';

const LANE_LIMITS = { perHost: 4, hosts: 1024, further: 512 };

interface Lane {
  running: number;
  answers: number;
  readonly waiting: { start(): void; fail(error: CallError): void }[];
}

/** A call that ran into its time limit. */
export class Timeout extends CallError {}

export class Lanes {
  private readonly lanes = new Map<string, Lane>();
  /** Those that wait for an allowance, in turn. */
  private readonly starved = new Set<Lane>();
  private hosts = 0;
  private further = 0;

  constructor(private readonly limits = LANE_LIMITS) {}

  /** An `urgent` call goes first: a write rests on what was just read. */
  async run<T>(host: string, urgent: boolean, call: () => Promise<T>): Promise<T> {
    const lane = this.lanes.get(host) ?? { running: 0, answers: 0, waiting: [] };
    this.lanes.set(host, lane);
    await new Promise<void>((start, fail) => {
      lane.waiting[urgent ? 'unshift' : 'push']({ start, fail });
      this.advance(lane);
    });
    const before = lane.answers;
    try {
      const result = await call();
      lane.answers++;
      return result;
    } catch (error) {
      // The host has been silent all along, and those behind would each wait as long again.
      if (error instanceof Timeout && lane.answers === before)
        for (const { fail } of lane.waiting.splice(0)) fail(new CallError(error.message));
      throw error;
    } finally {
      // A write that follows from this answer gets its place. While it waited for another, the sender could go on air.
      setImmediate(() => this.leave(host, lane));
    }
  }

  private leave(host: string, lane: Lane): void {
    if (--lane.running === 0) this.hosts--;
    else this.further--;
    this.starved.add(lane);
    for (const next of [...this.starved]) this.advance(next);
    if (lane.running === 0 && lane.waiting.length === 0) this.lanes.delete(host);
  }

  private advance(lane: Lane): void {
    while (lane.waiting.length > 0 && lane.running < this.limits.perHost) {
      const allowance = lane.running === 0 ? 'hosts' : 'further';
      if (this[allowance] >= this.limits[allowance]) {
        this.starved.add(lane);
        return;
      }
      this[allowance]++;
      lane.running++;
      lane.waiting.shift()?.start();
    }
    this.starved.delete(lane);
  }
}
