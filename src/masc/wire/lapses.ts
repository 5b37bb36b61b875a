// The attributes of the extension by which space that is in use outlasts its claims. docs/internals/extension.md has the
// layouts, and claims/lapses.ts says how they work together.

import type { Identifier } from '../../address/identifier.js';
import type { Prefix } from '../../address/prefix.js';
import type { Seconds } from '../../time/clock.js';
import { flagsOf, type Reader, type Writer } from './words.js';

/** A prefix that ran out before its holder had given it up. Its times are on the holder's clock. */
export interface Lapse extends Prefix {
  /** The domain whose space the prefix is in, or TLD_ID for a pool. */
  readonly parent: Identifier;
  /** The holder. */
  readonly domain: Identifier;
  /** The timestamp of the holder's last claim on the prefix. */
  readonly timestamp: Seconds;
  /** When that claim ran out. */
  readonly end: Seconds;
  /** Set if the origin may not have held the claim to its end, as when it was last heard of while pending. */
  readonly wasPending?: boolean;
}

/** Space that a domain does not hold, although its leases or its descendants use it. */
export interface Need extends Prefix {
  /** The timestamp of the domain's last claim on the space, or else the time at which the need arose. */
  readonly timestamp: Seconds;
}

/** All that one node needs in one parent's space. It replaces that node's earlier list. */
export interface NeedList {
  readonly parent: Identifier;
  readonly domain: Identifier;
  /** The node ID is 0 in a list that a neighbour made for a domain that sends none. */
  readonly node: Identifier;
  readonly time: Seconds;
  /** Whether the node had heard its peers, so that space that no list of its domain names has been given up. */
  readonly isComplete: boolean;
  readonly needs: readonly Need[];
}

/** An end to the lapses and needs in a prefix that date from `time` or earlier. */
export interface Revocation extends Prefix {
  readonly parent: Identifier;
  /** The domain that an operator has forgotten, whose claims end too. TLD_ID stands for any domain, and ends no claim. */
  readonly domain: Identifier;
  readonly time: Seconds;
}

/** What a parent tells its children of the space above them. */
export interface ParentPools {
  readonly parent: Identifier;
  readonly time: Seconds;
  /** The pools of the parent and of its ancestors. */
  readonly pools: readonly Prefix[];
  /** The space that the parent manages and that will not be renewed. */
  readonly ending: readonly Prefix[];
}

/** A long list takes several attributes, which follow each other. */
export interface NeedListPart extends NeedList {
  readonly kind: 'need-list';
  /** How many needs the earlier parts had. */
  readonly offset: number;
  readonly hasMore: boolean;
}

export type LapseAttribute =
  | ({ readonly kind: 'lapse' } & Lapse)
  | NeedListPart
  | ({ readonly kind: 'revocation' } & Revocation)
  | ({ readonly kind: 'parent-pools' } & ParentPools);

type OfKind<Kind> = Extract<LapseAttribute, { kind: Kind }>;

/** So many fit one message. The second limit holds for each of its attribute's two lists. */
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
