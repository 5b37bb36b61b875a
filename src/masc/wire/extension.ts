// What one mascd tells another beyond RFC 2909, as optional attributes (§7.3). docs/internals/extension.md has the layouts.

import type { Identifier } from '../../address/identifier.js';
import type { Prefix } from '../../address/prefix.js';
import type { Seconds } from '../../time/clock.js';
import { type Claim, ClaimType } from './claim.js';
import {
  type LapseAttribute,
  readLapse,
  readNeedList,
  readParentPools,
  readRevocation,
  writeLapse,
  writeNeedList,
  writeParentPools,
  writeRevocation,
} from './lapses.js';
import { encodeMessage, MessageType, typeAt, writeHeader } from './message.js';
import { flagsOf, Reader, Writer } from './words.js';

/** How much speaks for a node's clock, from least to most. */
export const Standing = {
  /** The node knows that it is wrong. */
  WRONG: 0,
  UNTESTED: 1,
  /** The node has won space by it. */
  USED: 2,
  /** A peer's clock has agreed with it. */
  WITNESSED: 3,
} as const;
export type Standing = (typeof Standing)[keyof typeof Standing];

/** For a neighbour alone: what the two must agree on. It is sent when a session comes up, and after each change. */
export interface Greeting {
  readonly kind: 'greeting';
  /** Drawn at each start, so that two nodes with the same IDs can be told apart. */
  readonly instance: number;
  readonly time: Seconds;
  readonly standing: Standing;
  /** Set by a node that takes the attributes of lapses.ts, and that marks the end of its table. */
  readonly knowsLapses?: boolean;
  readonly waitingPeriod: Seconds;
  readonly pools: readonly Prefix[];
}

/** How an allocation server keeps its leases apart from those of the domain's other servers. */
export interface LeaseServer {
  /** Digests, each 0 if it has none. */
  readonly database: number;
  readonly shares: number;
  readonly hasLeases: boolean;
}

/** For the other nodes of the origin's domain, wherever they are attached. */
export interface RollCall {
  readonly kind: 'roll-call';
  readonly instance: number;
  readonly sequence: number;
  /** The instance whose call this answers, or 0. */
  readonly answers: number;
  readonly holdtime: Seconds;
  readonly domain: Identifier;
  readonly node: Identifier;
  readonly isTopLevel: boolean;
  /** It heard of its prefixes from others, and so may be the copy of another node. */
  readonly isUnsure: boolean;
  readonly server: LeaseServer | undefined;
  /** Of its claims from before `time`, only those with these tags are won or can still be. */
  readonly time: Seconds;
  readonly pending: readonly number[];
}

/** Asks the arbiters of a claim to confirm it. */
export interface Query {
  readonly kind: 'query';
  /** These two name one round of asking. */
  readonly instance: number;
  readonly serial: number;
  /** The domain whose space the claim is in, or TLD_ID. */
  readonly parent: Identifier;
  /** Then any one arbiter's word will do. */
  readonly isRenewal: boolean;
  /** Set if the query only asks whether any arbiter has a session with the claim's domain. */
  readonly isSearch?: boolean;
  readonly claim: Omit<Claim, 'role' | 'deprecated'>;
}

/** In the order of their numbers on the wire. */
export const OBJECTIONS = [
  'not ready',
  'unreachable',
  'plain',
  'rival',
  'taken',
  'clock',
  'storage',
  'connected',
  'unheard',
] as const;

/** Why a claim is not confirmed. */
export interface Objection {
  readonly reason: (typeof OBJECTIONS)[number];
  /** The node that says so. */
  readonly node: Identifier;
  /** For `unreachable`, `plain`, `connected` and `unheard` its peer's, and otherwise its own. */
  readonly domain: Identifier;
  /** Of that peer, or empty. */
  readonly address: string;
  /** That peer's node ID, if its word by another way would do. Otherwise 0. */
  readonly peer: Identifier;
  /** With `taken`: the addresses that another domain has. */
  readonly prefix?: Prefix | undefined;
}

/** One node's answer, for itself and for all that it has asked in turn. */
export interface Reply {
  readonly kind: 'reply';
  readonly instance: number;
  readonly serial: number;
  /** The nodes that have confirmed the claim, or some of them. */
  readonly arbiters: readonly Identifier[];
  readonly objections: readonly Objection[];
}

/** Ends all that a node sends when a session comes up (§11.8), for which RFC 2909 has no mark. */
interface EndOfTable {
  readonly kind: 'end-of-table';
}

export type Extension = Greeting | RollCall | Query | Reply | LapseAttribute | EndOfTable;

/** Each kind of attribute has a type code, and a reader that the compiler holds to that same kind. */
const ATTRIBUTES: {
  [Kind in Extension['kind']]: { type: number; read(reader: Reader): Extract<Extension, { kind: Kind }> };
} = {
  greeting: { type: 128, read: readGreeting },
  'roll-call': { type: 129, read: readRollCall },
  query: { type: 130, read: readQuery },
  reply: { type: 131, read: readReply },
  lapse: { type: 132, read: readLapse },
  'need-list': { type: 133, read: readNeedList },
  revocation: { type: 134, read: readRevocation },
  'parent-pools': { type: 135, read: readParentPools },
  'end-of-table': { type: 136, read: () => ({ kind: 'end-of-table' }) },
};
/** So many fit one message. */
export const MAX_GREETING_POOLS = 200;
export const MAX_PENDING = 500;
export const MAX_OBJECTIONS = 16;
export const MAX_ARBITERS = 100;
/** With the message's header, this is the least that an UPDATE may be (§7.3). */
const MIN_LENGTH = 36;

/** This bit of a greeting lies above the clock's standing. */
const KNOWS_LAPSES = 4;

/** Names a claim in one word. Two with the same tag only make an arbiter keep one for longer than it need. */
export function tagOf({ timestamp, address, length }: Claim): number {
  return (timestamp ^ Number(BigInt(address) & 0xffffffffn) ^ (length << 24)) >>> 0;
}

/** A whole UPDATE with this one attribute. */
export function encodeExtension(extension: Extension): Buffer {
  const body = Buffer.concat(write(new Writer().words(0), extension).parts);
  const attribute = Buffer.concat([body], Math.max(body.length, MIN_LENGTH));
  writeHeader(attribute, 0, attribute.length, ATTRIBUTES[extension.kind].type);
  return encodeMessage(MessageType.UPDATE, attribute);
}

/** Undefined for an attribute of another type, or a malformed one: both are optional. Later fields are ignored. */
export function decodeExtension(attribute: Buffer): Extension | undefined {
  const known = Object.values(ATTRIBUTES).find(({ type }) => type === typeAt(attribute, 0));
  try {
    return known?.read(new Reader(attribute));
  } catch (error) {
    if ((error as Error).name !== 'RangeError') throw error;
    return undefined;
  }
}

function write(writer: Writer, extension: Extension): Writer {
  switch (extension.kind) {
    case 'greeting': {
      const { instance, time, standing, knowsLapses, waitingPeriod, pools } = extension;
      return writer
        .words(instance, time, standing | (knowsLapses ? KNOWS_LAPSES : 0), waitingPeriod)
        .prefixes(pools);
    }
    case 'roll-call': {
      const { instance, sequence, answers, holdtime, domain, node, isTopLevel, isUnsure, server } = extension;
      writer.words(flagsOf(isTopLevel, isUnsure, server, server?.hasLeases));
      writer.words(server?.database ?? 0, server?.shares ?? 0, instance, sequence, answers, holdtime);
      return writer
        .identifiers(domain, node)
        .words(extension.time, extension.pending.length, ...extension.pending);
    }
    case 'query': {
      const { instance, serial, parent, isRenewal, isSearch, claim } = extension;
      writer.words(instance, serial, flagsOf(isRenewal, isSearch));
      writer.words(claim.type, claim.timestamp, claim.lifetime, claim.holdtime);
      return writer.identifiers(claim.domain, claim.node, parent).prefix(claim);
    }
    case 'reply': {
      const { instance, serial, arbiters, objections } = extension;
      writer.words(instance, serial, arbiters.length).identifiers(...arbiters);
      writer.words(objections.length);
      for (const { reason, node, domain, peer, address, prefix } of objections) {
        writer.words(OBJECTIONS.indexOf(reason)).identifiers(node, domain, peer);
        writer.address(address).prefixes(prefix ? [prefix] : []);
      }
      return writer;
    }
    case 'lapse':
      return writeLapse(writer, extension);
    case 'need-list':
      return writeNeedList(writer, extension);
    case 'revocation':
      return writeRevocation(writer, extension);
    case 'parent-pools':
      return writeParentPools(writer, extension);
    case 'end-of-table':
      return writer;
  }
}

function readGreeting(reader: Reader): Greeting {
  const [instance, time, flags] = [reader.word(), reader.word(), reader.word()];
  return {
    kind: 'greeting',
    instance,
    time,
    standing: (flags & 3) as Standing,
    ...(flags & KNOWS_LAPSES && { knowsLapses: true }),
    waitingPeriod: reader.word(),
    pools: reader.list(() => reader.prefix()),
  };
}

function readRollCall(reader: Reader): RollCall {
  const flags = reader.word();
  const server = { database: reader.word(), shares: reader.word(), hasLeases: (flags & 8) > 0 };
  return {
    kind: 'roll-call',
    instance: reader.word(),
    sequence: reader.word(),
    answers: reader.word(),
    holdtime: reader.word(),
    domain: reader.identifier(),
    node: reader.identifier(),
    isTopLevel: (flags & 1) > 0,
    isUnsure: (flags & 2) > 0,
    server: flags & 4 ? server : undefined,
    time: reader.word(),
    pending: reader.list(() => reader.word()),
  };
}

function readQuery(reader: Reader): Query {
  const [instance, serial, flags] = [reader.word(), reader.word(), reader.word()];
  const head = { instance, serial, isRenewal: (flags & 1) > 0, ...(flags & 2 && { isSearch: true }) };
  const type = reader.word() === ClaimType.CLAIM_TO_EXPAND ? ClaimType.CLAIM_TO_EXPAND : ClaimType.NEW_CLAIM;
  const times = { timestamp: reader.word(), lifetime: reader.word(), holdtime: reader.word() };
  const origin = { domain: reader.identifier(), node: reader.identifier() };
  const parent = reader.identifier();
  return { kind: 'query', ...head, parent, claim: { type, ...times, ...origin, ...reader.prefix() } };
}

function readReply(reader: Reader): Reply {
  return {
    kind: 'reply',
    instance: reader.word(),
    serial: reader.word(),
    arbiters: reader.list(() => reader.identifier()),
    objections: reader.list(() => ({
      reason: OBJECTIONS[reader.word()] ?? 'not ready',
      node: reader.identifier(),
      domain: reader.identifier(),
      peer: reader.identifier(),
      address: reader.address(),
      prefix: reader.list(() => reader.prefix())[0],
    })),
  };
}
