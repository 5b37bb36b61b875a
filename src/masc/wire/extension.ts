// The extension is what one mascd tells another beyond RFC 2909. It travels as optional UPDATE attributes (§7.3), which
// this module encodes and decodes. docs/internals/extension.md has their layouts.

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

/** A clock's standing says how much evidence there is that the clock is right, from least to most. */
export const Standing = {
  /** The node knows that its clock is wrong. */
  WRONG: 0,
  UNTESTED: 1,
  /** The node has won address space while going by this clock. */
  USED: 2,
  /** A peer's clock has agreed with this one. */
  WITNESSED: 3,
} as const;
export type Standing = (typeof Standing)[keyof typeof Standing];

/**
 * A greeting tells a direct peer the things that the two must agree on, and is not passed on. It is sent when a session
 * comes up, and again after each change.
 */
export interface Greeting {
  readonly kind: 'greeting';
  /**
   * The instance is a random number that is drawn at each start, so that two nodes with the same IDs can be told apart.
   */
  readonly instance: number;
  readonly time: Seconds;
  readonly standing: Standing;
  /** This flag is set by a node that understands the attributes of lapses.ts, and that sends `end-of-table`. */
  readonly knowsLapses?: boolean;
  readonly waitingPeriod: Seconds;
  readonly pools: readonly Prefix[];
}

/** This part of a node's roll call says how the node keeps its leases apart from those of the domain's other nodes. */
export interface LeaseServer {
  /** `database` and `shares` are digests of the settings of those names. A digest is 0 if its setting is absent. */
  readonly database: number;
  readonly shares: number;
  readonly hasLeases: boolean;
}

/**
 * A roll call announces a node to the other nodes of its domain. Other domains pass it on, so it needs no direct
 * session.
 */
export interface RollCall {
  readonly kind: 'roll-call';
  readonly instance: number;
  readonly sequence: number;
  /** If this roll call answers another, this is the other's `instance` (its sender's random number). Otherwise 0. */
  readonly answers: number;
  readonly holdtime: Seconds;
  readonly domain: Identifier;
  readonly node: Identifier;
  readonly isTopLevel: boolean;
  /**
   * Whether the origin learnt of its prefixes from its peers, and so may be running on a copy of another node's config.
   */
  readonly isUnsure: boolean;
  readonly server: LeaseServer | undefined;
  /**
   * `pending` names, by `tagOf`, the sender's claims from before `time` that are won or can still be won. The sender
   * has given up its other claims from before `time`, so an arbiter that confirmed them may forget them.
   */
  readonly time: Seconds;
  readonly pending: readonly number[];
}

/** A query asks the arbiters of a claim's address space to confirm the claim. */
export interface Query {
  readonly kind: 'query';
  /** `instance` and `serial` together identify one round of queries and replies. */
  readonly instance: number;
  readonly serial: number;
  /** The ID of the domain whose space the claim is in, or TLD_ID for a pool. */
  readonly parent: Identifier;
  /** Whether the claim is a renewal, for which the confirmation of any one arbiter is enough. */
  readonly isRenewal: boolean;
  /** Set if the query only asks whether any arbiter has a session with the claim's domain. */
  readonly isSearch?: boolean;
  readonly claim: Omit<Claim, 'role' | 'deprecated'>;
}

/** The reasons for which a claim may not be confirmed. A reason's index here is its number on the wire. */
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

/** An objection says why a claim was not confirmed. */
export interface Objection {
  readonly reason: (typeof OBJECTIONS)[number];
  /** The ID of the node that objects. */
  readonly node: Identifier;
  /**
   * For `unreachable`, `plain`, `connected` and `unheard`, this is the domain of the peer that the objection is about.
   * For other reasons it is the objecting node's own domain.
   */
  readonly domain: Identifier;
  /** The IP address of the peer that the objection is about, or empty if it is about none. */
  readonly address: string;
  /**
   * The node ID of an unreachable peer, so that the objection can be dropped if that peer confirms the claim along
   * another path. It is 0 if the ID is unknown, or if the objection must stand in any case.
   */
  readonly peer: Identifier;
  /** With the reason `taken`, this prefix gives the addresses that another domain has. */
  readonly prefix?: Prefix | undefined;
}

/** A reply is one node's answer to a query, for itself and for all the nodes that it has asked in turn. */
export interface Reply {
  readonly kind: 'reply';
  readonly instance: number;
  readonly serial: number;
  /** The IDs of the nodes that have confirmed the claim, cut to MAX_ARBITERS. */
  readonly arbiters: readonly Identifier[];
  readonly objections: readonly Objection[];
}

/**
 * This attribute marks the end of the claims that a node sends when a session comes up (§11.8). RFC 2909 has no such
 * mark.
 */
interface EndOfTable {
  readonly kind: 'end-of-table';
}

export type Extension = Greeting | RollCall | Query | Reply | LapseAttribute | EndOfTable;

/**
 * This table gives each kind of attribute its type code and its reader. The table's type makes the compiler check that
 * each reader returns the right kind.
 */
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
/** These limits on the length of a list keep each attribute within one message of 4096 octets. */
export const MAX_GREETING_POOLS = 200;
export const MAX_PENDING = 500;
export const MAX_OBJECTIONS = 16;
export const MAX_ARBITERS = 100;
/** An attribute is padded to this many octets, because an UPDATE with its header must have at least 40 (§7.3). */
const MIN_LENGTH = 36;

/** The flag `knowsLapses` shares a word of the greeting with the clock's standing, which takes the two lowest bits. */
const KNOWS_LAPSES = 4;

/**
 * Returns a 32-bit tag that stands for a claim in `RollCall.pending`. If two claims have the same tag, the only harm is
 * that an arbiter reserves the addresses of one for longer than necessary.
 */
export function tagOf({ timestamp, address, length }: Claim): number {
  return (timestamp ^ Number(BigInt(address) & 0xffffffffn) ^ (length << 24)) >>> 0;
}

/** Encodes a whole UPDATE message that carries this one attribute. */
export function encodeExtension(extension: Extension): Buffer {
  const body = Buffer.concat(write(new Writer().words(0), extension).parts);
  const attribute = Buffer.concat([body], Math.max(body.length, MIN_LENGTH));
  writeHeader(attribute, 0, attribute.length, ATTRIBUTES[extension.kind].type);
  return encodeMessage(MessageType.UPDATE, attribute);
}

/**
 * Decodes an attribute of the extension. An unknown or malformed attribute gives undefined, because an optional
 * attribute may be ignored. Octets after the last known field are ignored too, so that later releases can add fields.
 */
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
