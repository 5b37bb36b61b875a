import type { Clock, Seconds } from '../../time/clock.js';
import type { LeaseRequest } from '../lease.js';

/** A request waits for space at most this long, which is well within the 10 s that mascctl waits for an answer. */
export const LONGEST_STAY: Seconds = 5;
/** At most this many requests wait for space. Any more are refused at once. */
export const MAX_STAYING = 1000;

type Outcome = 'changed' | 'over' | 'abandoned';

/** Holds back the answers to requests that found no free address, while MASC waits for a claim to be confirmed. */
export class WaitingRoom {
  /**
   * `changes` counts the changes of the leasable address space, so that a request can tell whether it missed one before
   * it began to wait.
   */
  changes = 0;
  private readonly staying = new Map<(outcome: Outcome) => void, LeaseRequest>();

  constructor(private readonly clock: Clock) {}

  /** Resolves once the space has changed more than `seen` times, or at `until` on the monotonic clock. */
  async stay(request: LeaseRequest, seen: number, until: Seconds): Promise<Outcome> {
    const left = until - this.clock.monotonic();
    if (left <= 0 || this.staying.size >= MAX_STAYING) return 'over';
    if (seen !== this.changes) return 'changed';
    return new Promise((resolve) => {
      const leave = (outcome: Outcome): void => {
        timer.stop();
        this.staying.delete(leave);
        resolve(outcome);
      };
      const timer = this.clock.timer(() => leave('over'));
      timer.start(left);
      this.staying.set(leave, request);
    });
  }

  spaceChanged(): void {
    this.changes++;
    for (const leave of this.staying.keys()) leave('changed');
  }

  abandon(id: string, client: string | undefined): void {
    for (const [leave, request] of this.staying)
      if (request.id === id && request.client === client) leave('abandoned');
  }

  close(): void {
    for (const leave of this.staying.keys()) leave('over');
  }
}
