// Reports on sightings (groups that are seen in use) and their conflicts, through the log, the metrics and the standing
// problems.

import type { Address } from '../../../address/address.js';
import { printable } from '../../../address/printable.js';
import { formatAddress } from '../../../address/text.js';
import type { Conflict } from '../../../sightings/rules.js';
import { CONFLICT_KINDS, type Statement, VIAS, type Via } from '../../../sightings/sighting.js';
import { LIMITS } from '../../../sightings/table.js';
import { conflictText } from '../../../sightings/words.js';
import type { Seconds } from '../../../time/clock.js';
import { MINUTE } from '../../../time/duration.js';
import { LogThrottle } from '../../../time/rate-limit.js';
import type { Report } from '../../host/events.js';
import { counter, gauge, type Metric } from '../../host/metrics.js';
import type { Problem } from '../../host/problems.js';
import type { Daemon } from '../../host/service.js';
import { lastResortText } from '../leases/last-resort.js';

/**
 * The most events of each name that are emitted in a minute. Anybody on the link can cause these events, and `mascctl
 * watch` has no rate limit of its own.
 */
const BURST = { conflict: 10, 'seen-group-chosen': 10, 'sightings-left-out': 1 };
/**
 * How long the problem `sightings-full` stands after the table of groups seen in use had no room for an entry. It is
 * longer than most devices' announcement intervals, so that the problem stands for as long as a device is kept out.
 */
const FULL_FOR: Seconds = 15 * MINUTE;

export class Reporter {
  private readonly throttle: LogThrottle;
  private readonly lastLeftOut = new Map<Via, { at: Seconds; reporter: string }>();
  private lastResorts = 0;

  constructor(private readonly daemon: Daemon) {
    this.throttle = new LogThrottle(daemon.clock, MINUTE);
  }

  problems(): Problem<'conflicts' | 'sightings-full'>[] {
    const { conflicts, clock } = this.daemon;
    const { total, counts } = conflicts;
    const full = [...this.lastLeftOut]
      .filter(([, { at }]) => clock.monotonic() - at < FULL_FOR)
      .map(([via, { reporter }]) => ({
        kind: 'sightings-full' as const,
        subject: via,
        text: this.fullText(via, reporter),
      }));
    if (total === 0) return full;
    const kinds = CONFLICT_KINDS.filter((kind) => counts[kind] > 0).map((kind) => `${counts[kind]} ${kind}`);
    const text = `The groups that are seen in use have ${total === 1 ? '1 conflict' : `${total} conflicts`}: ${kinds.join(', ')}. See "mascctl show conflicts".`;
    return [{ kind: 'conflicts', subject: '', text }, ...full];
  }

  metrics(): Metric[] {
    const { conflicts, sightings } = this.daemon;
    return [
      gauge(
        'mascd_sightings',
        'Entries in the table of groups that are seen in use.',
        VIAS.map((via) => [sightings.entries[via], { via }]),
      ),
      counter(
        'mascd_sightings_left_out_total',
        'Entries for which that table had no room.',
        VIAS.map((via) => [sightings.leftOut[via], { via }]),
      ),
      gauge(
        'mascd_conflicts',
        'Conflicts among the groups that are seen in use.',
        CONFLICT_KINDS.map((kind) => [conflicts.counts[kind], { kind }]),
      ),
      counter(
        'mascd_seen_groups_chosen_total',
        'Groups that were offered or leased though seen, for want of others.',
        [[this.lastResorts]],
      ),
    ];
  }

  conflict(conflict: Conflict): void {
    this.warn('conflict', () => ({
      text: conflictText(conflict),
      fields: { conflict: conflict.kind, address: formatAddress(conflict.address) },
    }));
  }

  lastResort(address: Address): void {
    this.lastResorts++;
    this.warn('seen-group-chosen', () => ({
      text: lastResortText(address),
      fields: { address: formatAddress(address) },
    }));
  }

  leftOut({ via, reporter }: Statement): void {
    this.lastLeftOut.set(via, { at: this.daemon.clock.monotonic(), reporter });
    this.warn('sightings-left-out', () => ({
      text: this.fullText(via, reporter),
      fields: { via, reporter },
    }));
  }

  private fullText(via: Via, reporter: string): string {
    const { all, each } = LIMITS[via];
    return `Sightings by ${via.toUpperCase()} are left out, so new leases do not avoid their groups: ${this.daemon.sightings.leftOut[via]} so far, the last from ${printable(reporter)}. The table holds ${all} of them, and ${each} from one reporter. Look for a flood in "mascctl show sightings".`;
  }

  private warn(name: keyof typeof BURST, words: () => Pick<Report, 'text' | 'fields'>): void {
    const count = this.throttle.count(name);
    if (count > BURST[name]) return;
    const { text, fields } = words();
    const rest = count === BURST[name] ? ' No more events of this kind are logged for up to a minute.' : '';
    this.daemon.events.emit({ kind: 'report', name, level: 'warn', text: text + rest, fields });
  }
}
