import type { LeaseEvent } from '../../leases/lease.js';
import type { NodeEvent } from '../../masc/events.js';
import type { Seconds } from '../../time/clock.js';
import type { ProblemEvent } from './problems.js';

/**
 * A `DaemonEvent` is anything that happens in a daemon: the MASC node's events, and those of the host and the other
 * services.
 */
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

/** A report is an event that carries its own log level, text and fields, so the log service need not know its kind. */
export interface Report {
  kind: 'report';
  /** `name` is the event's name in the log and in `mascctl watch`. */
  name: string;
  level: 'debug' | 'info' | 'warn' | 'error';
  text: string;
  fields: Readonly<Record<string, unknown>>;
  /**
   * `limited` is set if another machine can cause the event at will. The log then limits how often it writes the event.
   */
  limited?: boolean;
}

export function nameOf(event: DaemonEvent): string {
  if (event.kind === 'lease') return `lease-${event.event.kind}`;
  return event.kind === 'report' ? event.name : event.kind;
}

export type Emit = (event: DaemonEvent) => void;

/**
 * The event bus calls its listeners synchronously, in the middle of the MASC node's work, so a listener must not call
 * back into the node.
 */
export class EventBus {
  private readonly listeners = new Set<Emit>();

  /** Adds a listener for all events, and returns a function that removes it. */
  subscribe(listener: Emit): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  readonly emit: Emit = (event) => {
    for (const listener of this.listeners) listener(event);
  };
}
