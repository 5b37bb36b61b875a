import type { LeaseEvent } from '../../leases/lease.js';
import type { NodeEvent } from '../../masc/events.js';
import type { Seconds } from '../../time/clock.js';
import type { ProblemEvent } from './problems.js';

/** All that happens in a daemon: what its node reports, and what its host adds. */
export type DaemonEvent =
  | NodeEvent
  | ProblemEvent
  | { kind: 'started'; version: string; listen: readonly string[]; controlSocket: string }
  | { kind: 'stopping'; reason: string }
  | { kind: 'clock-stepped'; by: Seconds }
  | { kind: 'connection-refused'; address: string }
  | { kind: 'accept-failed'; error: string }
  | { kind: 'request-failed'; path: string; error: string }
  | { kind: 'lease'; event: LeaseEvent }
  | { kind: 'scopes-changed' }
  | { kind: 'reloading' }
  | { kind: 'reloaded'; changes: readonly string[] }
  | { kind: 'reload-failed'; error: string }
  | Report;

/** An event that a service puts into words itself. */
export interface Report {
  kind: 'report';
  /** What logs and `watch` call it. */
  name: string;
  level: 'debug' | 'info' | 'warn' | 'error';
  text: string;
  fields: Readonly<Record<string, unknown>>;
  /** Set if another machine can cause it at will, so that the log leaves out the excess. */
  limited?: boolean;
}

export function nameOf(event: DaemonEvent): string {
  if (event.kind === 'lease') return `lease-${event.event.kind}`;
  return event.kind === 'report' ? event.name : event.kind;
}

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
