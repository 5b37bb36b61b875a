// A SAP listener (RFC 2974): it keeps the announcements that it hears, and reports their groups as being in use.
import type { Buffer } from 'node:buffer';
import type { Seen, SightingSink, Statement } from '../sightings/sighting.js';
import type { Clock, Seconds, Timer } from '../time/clock.js';
import { Budget } from './budget.js';
import { deletedBy, digest, type Identity, identify, mayReplace, replaces } from './identity.js';
import { decode, type Inflate, type Packet, payloadOf, UNREADABLE } from './wire.js';

/** The most streams that the listener keeps: in total, and from one source address. */
const SAP_LIMITS = { streams: 16_384, streamsPerSender: 2048 };

/** The bandwidth, in bits per second, that all SAP announcers on a group share (RFC 2974 §3.1). */
const BANDWIDTH = 4000;
const SHORTEST_TIMEOUT: Seconds = 3600;
/** RFC 2974 has no upper limit on an announcement's timeout. Without one, a flood would be remembered for weeks. */
const LONGEST_TIMEOUT: Seconds = 86_400;
/** An announcement times out after this many announcement periods without a repeat (RFC 2974 §4). */
const SILENT_PERIODS = 10;
/**
 * An announcement remembers the digests of this many descriptions that it replaced. If one of them is announced again,
 * it is a separate stream and was not an older version.
 */
const REMEMBERED = 32;
/**
 * An announcement that is repeated within this time of its last refresh is only counted. Its timeout is not restarted,
 * and its groups are not reported again.
 */
const REFRESH: Seconds = 1;

export const OUTCOMES = [
  'new',
  'changed',
  'repeated',
  'deleted',
  'unknown-deletion',
  'no-group',
  ...UNREADABLE,
  'full',
  'busy',
] as const;
export type Outcome = (typeof OUTCOMES)[number];

export interface SapHost {
  readonly clock: Clock;
  readonly sightings: SightingSink;
  readonly inflate: Inflate;
  /**
   * Reads the multicast streams from a session description. The result must share no memory with the description's
   * text, or each whole packet would stay allocated.
   */
  streamsOf(sdp: Buffer): readonly Seen[] | 'malformed' | 'too-large';
}

interface Announcement extends Identity {
  readonly statement: Statement;
  readonly where: string;
  readonly seen: readonly Seen[];
  readonly timeout: Timer;
  reported: Seconds;
  /** The longest gap seen between two packets of this announcement. It is undefined until the first repeat. */
  interval?: Seconds;
  /** The `content` digests of the announcements that this one replaced, directly or through others. */
  readonly predecessors: readonly number[];
  /**
   * Whether the announcer has been seen to use this announcement's hash or session ID for several streams at once.
   * Such announcements do not replace each other.
   */
  hasTwin: boolean;
  /**
   * Whether the table of groups in use (SightingTable) had room for all of this announcement's streams when they were
   * last reported.
   */
  isTaken: boolean;
}

/** The announcements from one source address, keyed by `statement.key`. */
type Announcements = Map<string, Announcement>;

export class SapListener {
  readonly packets = Object.fromEntries(OUTCOMES.map((outcome) => [outcome, 0])) as Record<Outcome, number>;
  announcements = 0;
  private streams = 0;
  /**
   * Announcements are kept apart by the source address of their packets, so that no host can change or delete what
   * another announced (RFC 2974 §5).
   */
  private readonly senders = new Map<string, Announcements>();
  private readonly budget: Budget;

  constructor(
    private readonly host: SapHost,
    private readonly limits = SAP_LIMITS,
  ) {
    this.budget = new Budget(host.clock);
  }

  /** Handles one SAP datagram from the address `sender`. `where` is the name of the interface on which it arrived. */
  receive(data: Buffer, sender: string, where: string): Outcome {
    const packet = decode(data);
    const outcome = typeof packet === 'string' ? packet : this.take(packet, sender, where);
    this.packets[outcome]++;
    return outcome;
  }

  /** Withdraws every announcement that was heard on an interface that is not in `interfaces`. */
  keepOnly(interfaces: readonly string[]): void {
    for (const own of this.senders.values())
      for (const one of own.values()) if (!interfaces.includes(one.where)) this.forget(one);
  }

  private take(packet: Packet, sender: string, where: string): Outcome {
    // The key uses a digest of the body, since the packet's own hash may be 0, be shared by two streams, or stay the
    // same when the body changes.
    const key = `${where} ${packet.origin} ${digest(packet.body)}`;
    const known = packet.isDeletion ? undefined : this.senders.get(sender)?.get(key);
    if (!known)
      return (
        this.budget.spend(sender, () => this.read(packet, { via: 'sap', reporter: sender, key }, where)) ??
        'busy'
      );
    // A restarted announcer sends the same description under a new hash, and its deletion will carry that new hash.
    known.hash = packet.hash;
    const silence = this.host.clock.monotonic() - known.reported;
    if (silence >= REFRESH) {
      known.interval = Math.max(known.interval ?? 0, silence);
      this.report(known, packet);
    }
    return known.isTaken ? 'repeated' : 'full';
  }

  private read(packet: Packet, statement: Statement, where: string): Outcome {
    const payload = payloadOf(packet, this.host.inflate);
    if (typeof payload === 'string') return payload;
    const identity = identify(packet, payload.sdp);
    const own: Announcements = this.senders.get(statement.reporter) ?? new Map();
    const here = [...own.values()].filter((one) => one.where === where);
    if (packet.isDeletion) {
      const deleted = deletedBy(identity, here);
      if (deleted) this.forget(deleted);
      return deleted ? 'deleted' : 'unknown-deletion';
    }

    const streams = this.host.streamsOf(payload.sdp);
    if (typeof streams === 'string') return streams;
    const alike = here.filter((old) => replaces(identity, old));
    // If a description is announced again after it was replaced, it and its replacement are separate streams, and both
    // are kept.
    const hasTwin = alike.some((old) => old.hasTwin || old.predecessors.includes(identity.content));
    const outdated = hasTwin ? [] : alike;
    const growth = streams.length - streamsIn(outdated);
    if (
      this.streams + growth > this.limits.streams ||
      streamsIn(own.values()) + growth > this.limits.streamsPerSender
    )
      return 'full';

    // A stream without a source gets the announcer's address as its source, unless the announcer has no address yet and
    // sends from 0.0.0.0 or ::.
    const announcer = /^(?:0\.0\.0\.0|::)$/.test(statement.reporter)
      ? undefined
      : statement.reporter.split('%')[0];
    const added: Announcement = {
      ...identity,
      statement,
      where,
      seen: streams.map((stream) => ({ ...stream, source: stream.source ?? announcer, where })),
      timeout: this.host.clock.timer(() => this.forget(added)),
      reported: 0,
      predecessors: outdated.flatMap((old) => [...old.predecessors, old.content]).slice(-REMEMBERED),
      hasTwin,
      isTaken: false,
    };
    // The new announcement is reported before the old one is withdrawn, so that a group in both never appears unused.
    if (streams.length > 0) {
      this.senders.set(statement.reporter, own.set(statement.key, added));
      this.announcements++;
      this.streams += streams.length;
      this.report(added, packet);
    }
    for (const old of here) if (mayReplace(identity, old)) this.awaitRepeat(old);
    for (const old of outdated) this.forget(old);
    if (streams.length === 0) return 'no-group';
    if (!added.isTaken) return 'full';
    return outdated.length > 0 ? 'changed' : 'new';
  }

  /**
   * Shortens the timeout of an announcement that may have been replaced to ten of its observed intervals. A repeat
   * restores the full timeout of an hour or more.
   */
  private awaitRepeat({ interval = Infinity, timeout }: Announcement): void {
    if (SILENT_PERIODS * interval < timeout.remaining) timeout.start(SILENT_PERIODS * interval);
  }

  private report(one: Announcement, { body }: Packet): void {
    // An announcement times out after ten periods (RFC 2974 §4). The period grows with the number and size of
    // announcements (§3.1).
    const period = (8 * this.announcements * body.length) / BANDWIDTH;
    const lifetime = Math.min(Math.max(SILENT_PERIODS * period, SHORTEST_TIMEOUT), LONGEST_TIMEOUT);
    one.timeout.start(lifetime);
    one.reported = this.host.clock.monotonic();
    one.isTaken = this.host.sightings.report(one.statement, one.seen, lifetime);
  }

  private forget({ statement, seen, timeout }: Announcement): void {
    timeout.stop();
    const own = this.senders.get(statement.reporter);
    own?.delete(statement.key);
    if (own?.size === 0) this.senders.delete(statement.reporter);
    this.announcements--;
    this.streams -= seen.length;
    this.host.sightings.report(statement, [], 0);
  }
}

function streamsIn(announcements: Iterable<Announcement>): number {
  let count = 0;
  for (const { seen } of announcements) count += seen.length;
  return count;
}
