// This module encodes and decodes the attributes that keep space for its holder after its claims have run out.
// docs/internals/extension.md has their layouts, and claims/lapses.ts says how they work together.

import type { Identifier } from '../../address/identifier.js';
import type { Prefix } from '../../address/prefix.js';
import type { Seconds } from '../../time/clock.js';
import { flagsOf, type Reader, type Writer } from './words.js';

/** A lapse is a prefix that ran out before its holder had given it up. Its times are on the holder's wall clock. */
export interface Lapse extends Prefix {
  /** The ID of the domain whose space the prefix is in, or TLD_ID for a pool. */
  readonly parent: Identifier;
  /** The ID of the domain that held the prefix. */
  readonly domain: Identifier;
  /** The timestamp of the holder's last claim on the prefix. */
  readonly timestamp: Seconds;
  /** The time at which the holder's last claim ran out. */
  readonly end: Seconds;
  /** This flag says that the domain may not have held the prefix, as when its claim was last heard of while pending. */
  readonly wasPending?: boolean;
}

/** A need is space that a domain does not hold, although its leases or its descendants use it. */
export interface Need extends Prefix {
  /** The timestamp of the domain's last claim on the space, or else the time at which the need arose. */
  readonly timestamp: Seconds;
}

/** A need list names all the space that one node needs from one parent. It replaces that node's earlier list. */
export interface NeedList {
  readonly parent: Identifier;
  readonly domain: Identifier;
  /** The ID of the node that made the list. It is 0 if a peer made the list on behalf of a domain that sends none. */
  readonly node: Identifier;
  readonly time: Seconds;
  /**
   * A list is complete if its node had heard from its peers when it made the list. Only complete lists can show that a
   * domain has given up lapsed space, by not naming it.
   */
  readonly isComplete: boolean;
  readonly needs: readonly Need[];
}

/**
 * A revocation stops space being kept for domains that no longer hold it. It ends the lapses and needs in its prefix
 * whose timestamps are no later than its `time`.
 */
export interface Revocation extends Prefix {
  readonly parent: Identifier;
  /**
   * The domain that an operator has told the node to forget, whose claims are revoked along with its lapses and needs.
   * With TLD_ID here, the revocation ends the lapses and needs of every domain, and ends no claim.
   */
  readonly domain: Identifier;
  readonly time: Seconds;
}

/** A parent tells its children which pools lie above them, and which of its space is about to end. */
export interface ParentPools {
  readonly parent: Identifier;
  readonly time: Seconds;
  /** The pools of the parent and of its ancestors. */
  readonly pools: readonly Prefix[];
  /** The space that the parent manages and that will not be renewed. */
  readonly ending: readonly Prefix[];
}

/** A need list that is too long for one message is sent as several parts, one directly after the other. */
export interface NeedListPart extends NeedList {
  readonly kind: 'need-list';
  /** The number of needs in the earlier parts of the list. */
  readonly offset: number;
  readonly hasMore: boolean;
}

export type LapseAttribute =
  | ({ readonly kind: 'lapse' } & Lapse)
  | NeedListPart
  | ({ readonly kind: 'revocation' } & Revocation)
  | ({ readonly kind: 'parent-pools' } & ParentPools);

type OfKind<Kind> = Extract<LapseAttribute, { kind: Kind }>;

/**
 * These limits keep each attribute within one message. MAX_PARENT_POOLS applies to `pools` and to `ending` separately.
 */
export const MAX_NEEDS_PER_PART = 160;
export const MAX_PARENT_POOLS = 100;

export function writeLapse(writer: Writer, lapse: Lapse): Writer {
  const { parent, domain, wasPending, timestamp, end } = lapse;
  return writer.identifiers(parent, domain).words(flagsOf(wasPending), timestamp, end).prefix(lapse);
}

export function writeNeedList(writer: Writer, part: NeedListPart): Writer {
  const { parent, domain, node, isComplete, hasMore, time, offset, needs } = part;
  writer.identifiers(parent, domain, node).words(flagsOf(isComplete, hasMore), time, offset, needs.length);
  for (const need of needs) writer.words(need.timestamp).prefix(need);
  return writer;
}

export function writeRevocation(writer: Writer, revocation: Revocation): Writer {
  return writer.identifiers(revocation.parent, revocation.domain).words(revocation.time).prefix(revocation);
}

export function writeParentPools(writer: Writer, { parent, time, pools, ending }: ParentPools): Writer {
  return writer.identifiers(parent).words(time).prefixes(pools).prefixes(ending);
}

export function readLapse(reader: Reader): OfKind<'lapse'> {
  const head = { parent: reader.identifier(), domain: reader.identifier() };
  const flags = reader.word() & 1 ? { wasPending: true } : {};
  return {
    kind: 'lapse',
    ...head,
    ...flags,
    timestamp: reader.word(),
    end: reader.word(),
    ...reader.multicast(),
  };
}

export function readNeedList(reader: Reader): OfKind<'need-list'> {
  const head = { parent: reader.identifier(), domain: reader.identifier(), node: reader.identifier() };
  const flags = reader.word();
  return {
    kind: 'need-list',
    ...head,
    isComplete: (flags & 1) > 0,
    hasMore: (flags & 2) > 0,
    time: reader.word(),
    offset: reader.word(),
    needs: reader.list(() => ({ timestamp: reader.word(), ...reader.multicast() })),
  };
}

export function readRevocation(reader: Reader): OfKind<'revocation'> {
  const head = { parent: reader.identifier(), domain: reader.identifier() };
  return { kind: 'revocation', ...head, time: reader.word(), ...reader.multicast() };
}

export function readParentPools(reader: Reader): OfKind<'parent-pools'> {
  return {
    kind: 'parent-pools',
    parent: reader.identifier(),
    time: reader.word(),
    pools: reader.list(() => reader.multicast()),
    ending: reader.list(() => reader.multicast()),
  };
}
