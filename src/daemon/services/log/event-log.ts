import type { Logger } from 'pino';
import type { WinBy } from '../../../masc/settings.js';
import type { Clock, Seconds } from '../../../time/clock.js';
import { type DaemonEvent, type Emit, nameOf } from '../../host/events.js';
import { describe } from './describe.js';
import { isBulk, isRoutine } from './describe-lease.js';

const WINDOW: Seconds = 60;
/** Each source of events (see `sourceOf`) may log this many lines in one WINDOW. Further lines are only counted. */
const LINES = 10;
/**
 * The kinds of event in RUNS may log this many lines in one WINDOW, because even a healthy peer causes them in bursts:
 * state changes, renewals, and the clashes after a partition.
 */
const RUN_LINES = 60;
const RUNS = new Set<DaemonEvent['kind']>([
  'peer-state',
  'clash',
  'clash-resolved',
  'prefix-withdrawn',
  'claim-sent',
  'claim-won',
  'problem',
  'problem-ended',
]);

/**
 * Returns a listener that writes events to the log. It limits the rate of those events that another machine can cause
 * at will.
 */
export function eventLog(logger: Logger, clock: Clock, winBy?: () => WinBy | undefined): Emit {
  const excess = new Map<string, number>();
  const window = clock.timer(() => {
    for (const [source, count] of excess) {
      if (count > 0) logger.warn({ event: 'log-limited', source, count }, `Left out ${count} more ${source}`);
    }
    excess.clear();
  });

  return (event) => {
    if (event.kind === 'lease' && isBulk(event.event)) return;
    if (event.kind === 'lease' && isRoutine(event.event) && !logger.isLevelEnabled('debug')) return;
    const source = sourceOf(event);
    if (source) {
      if (!window.running) window.start(WINDOW);
      const count = (excess.get(source) ?? -(RUNS.has(event.kind) ? RUN_LINES : LINES)) + 1;
      excess.set(source, count);
      if (count > 0) return;
    }
    const { level, text, fields } = describe(event, event.kind === 'claim-sent' ? winBy?.() : undefined);
    logger[level]({ event: nameOf(event), ...fields }, text);
  };
}

/**
 * Names the source whose rate limit an event counts against, or returns undefined if the event is not limited. A source
 * is a class of events, such as one peer's state changes. Its name holds no address but a configured peer's, so the
 * number of sources stays small.
 */
function sourceOf(event: DaemonEvent): string | undefined {
  switch (event.kind) {
    case 'peer-state':
      return `state changes of ${event.peer.address}`;
    case 'notification':
      return `NOTIFICATIONs to and from ${event.peer.address}`;
    case 'problem':
    case 'problem-ended':
      return `${event.kind} events of the kind ${event.problem.kind}`;
    case 'connection-refused':
    case 'accept-failed':
    case 'request-failed':
    case 'clash':
    case 'clash-resolved':
    case 'clashes-ignored':
    case 'prefix-withdrawn':
    case 'child-denied':
    case 'soft-quota':
    case 'storage-failed':
      return `${event.kind} events`;
    case 'claim-sent':
    case 'claim-won':
      // The log lines for renewals of claims are limited, because clashes can split a prefix into thousands of parts
      // that are each renewed separately.
      return event.renewal ? `${event.kind} events for renewals` : undefined;
    case 'lease':
      // The log lines for lost and suspended leases are limited, because one withdrawn prefix may have held any number
      // of leases.
      return event.event.kind === 'lost' || event.event.kind === 'suspended'
        ? `${nameOf(event)} events`
        : undefined;
    case 'report':
      return event.limited ? `${event.name} events` : undefined;
    default:
      return undefined;
  }
}
