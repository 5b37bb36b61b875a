import type { NodeEvent } from '../masc/events.js';
import type { Seconds } from '../time/clock.js';

/** All that happens in a daemon: what its node reports, and what its host adds. */
export type DaemonEvent =
  | NodeEvent
  | { kind: 'started'; version: string; listen: readonly string[]; controlSocket: string }
  | { kind: 'stopping'; reason: string }
  | { kind: 'clock-stepped'; by: Seconds }
  | { kind: 'connection-refused'; address: string }
  | { kind: 'accept-failed'; error: string }
  | { kind: 'request-failed'; path: string; error: string };

export type Emit = (event: DaemonEvent) => void;

/** Listeners run at once, in the middle of the node's work, so they must not call back into it. */
export class EventBus {
  private readonly listeners = new Set<Emit>();

  /** Returns the way to unsubscribe. */
  subscribe(listener: Emit): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  readonly emit: Emit = (event) => {
    for (const listener of this.listeners) listener(event);
  };
}
