import type { Clock, Seconds } from '../../time/clock.js';
import type { LeaseRequest } from '../lease.js';

/** Well within the 10 s for which mascctl waits. */
export const LONGEST_STAY: Seconds = 5;
/** Any more are refused at once. */
export const MAX_STAYING = 1000;

type Outcome = 'changed' | 'over' | 'abandoned';

/** The requests that found no room, and whose answers are held back while MASC has a claim confirmed. */
export class WaitingRoom {
  /** How often the space has changed. */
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
