// What one mascd tells another beyond RFC 2909, as optional attributes (§7.3). docs/extension.md has the layouts.

import type { Identifier } from '../../address/identifier.js';
import type { Prefix } from '../../address/prefix.js';
import type { Seconds } from '../../time/clock.js';
import { type Claim, ClaimType } from './claim.js';
import { encodeMessage, MessageType, typeAt, writeHeader } from './message.js';
import { Reader, Writer } from './words.js';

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
] as const;

/** Why a claim is not confirmed. */
export interface Objection {
  readonly reason: (typeof OBJECTIONS)[number];
  /** The node that says so. */
  readonly node: Identifier;
  /** For `unreachable` and `plain` its peer's, and otherwise its own. */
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

export type Extension = Greeting | RollCall | Query | Reply;

const TYPES = { greeting: 128, 'roll-call': 129, query: 130, reply: 131 } as const;
/** So many fit one message. */
export const MAX_GREETING_POOLS = 200;
export const MAX_PENDING = 500;
export const MAX_OBJECTIONS = 16;
export const MAX_ARBITERS = 100;
/** With the message's header, this is the least that an UPDATE may be (§7.3). */
const MIN_LENGTH = 36;

const flagsOf = (...flags: unknown[]): number =>
  flags.reduce((word: number, flag, bit) => (flag ? word | (1 << bit) : word), 0);

/** Names a claim in one word. Two with the same tag only make an arbiter keep one for longer than it need. */
export function tagOf({ timestamp, address, length }: Claim): number {
  return (timestamp ^ Number(BigInt(address) & 0xffffffffn) ^ (length << 24)) >>> 0;
}

/** A whole UPDATE with this one attribute. */
export function encodeExtension(extension: Extension): Buffer {
  const writer = new Writer().words(0);
  if (extension.kind === 'greeting') {
    const { instance, time, standing, waitingPeriod, pools } = extension;
    writer.words(instance, time, standing, waitingPeriod, pools.length);
    for (const pool of pools) writer.prefix(pool);
  } else if (extension.kind === 'query') {
    const { instance, serial, parent, isRenewal, claim } = extension;
    writer.words(
      instance,
      serial,
      flagsOf(isRenewal),
      claim.type,
      claim.timestamp,
      claim.lifetime,
      claim.holdtime,
    );
    writer.identifiers(claim.domain, claim.node, parent).prefix(claim);
  } else if (extension.kind === 'reply') {
    const { instance, serial, arbiters, objections } = extension;
    writer
      .words(instance, serial, arbiters.length)
      .identifiers(...arbiters)
      .words(objections.length);
    for (const { reason, node, domain, peer, address, prefix } of objections) {
      writer
        .words(OBJECTIONS.indexOf(reason))
        .identifiers(node, domain, peer)
        .address(address)
        .words(prefix ? 1 : 0);
      if (prefix) writer.prefix(prefix);
    }
  } else {
    const { instance, sequence, answers, holdtime, domain, node, isTopLevel, isUnsure, server } = extension;
    writer.words(flagsOf(isTopLevel, isUnsure, server, server?.hasLeases));
    writer.words(server?.database ?? 0, server?.shares ?? 0, instance, sequence, answers, holdtime);
    writer.identifiers(domain, node).words(extension.time, extension.pending.length, ...extension.pending);
  }
  const body = Buffer.concat(writer.parts);
  const attribute = Buffer.concat([body], Math.max(body.length, MIN_LENGTH));
  writeHeader(attribute, 0, attribute.length, TYPES[extension.kind]);
  return encodeMessage(MessageType.UPDATE, attribute);
}

/** Undefined for an attribute of another type, or a malformed one: both are optional. Later fields are ignored. */
export function decodeExtension(attribute: Buffer): Extension | undefined {
  const reader = new Reader(attribute);
  try {
    if (typeAt(attribute, 0) === TYPES.greeting) return readGreeting(reader);
    if (typeAt(attribute, 0) === TYPES['roll-call']) return readRollCall(reader);
    if (typeAt(attribute, 0) === TYPES.query) return readQuery(reader);
    if (typeAt(attribute, 0) === TYPES.reply) return readReply(reader);
  } catch (error) {
    if ((error as Error).name !== 'RangeError') throw error;
  }
  return undefined;
}

function readGreeting(reader: Reader): Greeting {
  return {
    kind: 'greeting',
    instance: reader.word(),
    time: reader.word(),
    standing: (reader.word() & 3) as Standing,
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
  const head = { instance: reader.word(), serial: reader.word(), isRenewal: (reader.word() & 1) > 0 };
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
