import type { Identifier } from '../../address/identifier.js';
import { formatDomain, formatNode } from '../../address/text.js';
import { type PeerSettings, TLD_ID } from '../settings.js';
import { oppositeRole, ROLE_NAMES, Role } from '../wire/claim.js';
import { ErrorCode, OpenError } from '../wire/errors.js';
import { encodeIdentifiers, widthFor, widthIn } from '../wire/fields.js';
import { HEADER_LENGTH } from '../wire/message.js';
import { cease, type Notification, notification } from '../wire/notification.js';
import type { Open } from '../wire/open.js';
import type { SessionContext } from './context.js';

const MIN_HOLD_TIME = 3;

/**
 * Returns the parents that this node may share with a sibling. The two have one session for each shared parent (§4.4).
 */
export function commonParents(context: SessionContext, peer: PeerSettings): readonly Identifier[] {
  return peer.parents.length > 0 ? peer.parents : context.parents();
}

/** Returns the Parent Domain Identifier to put in an OPEN to a peer that is not a sibling (§7.2). */
export function ownParent(context: SessionContext, peer: PeerSettings): Identifier {
  if (peer.localRole === Role.CHILD) return peer.domain;
  const parents = context.parents();
  // A Zone TLD (§4.5) has both pools and parents. Each of its nodes knows the pools, but may not know the parents, so
  // its internal peers all name TLD_ID to each other.
  if (peer.localRole === Role.INTERNAL && parents.includes(TLD_ID)) return TLD_ID;
  return parents[0] ?? context.settings.domain;
}

/**
 * Makes those checks of a received OPEN (§8.2) that depend on the config, and returns the NOTIFICATION if one fails.
 * `message` is the OPEN's bytes, and `offered` is the parent that our own OPEN named, if it has been sent.
 */
export function checkOpen(
  context: SessionContext,
  peer: PeerSettings,
  open: Open,
  message: Buffer,
  offered: Identifier | undefined,
): Notification | undefined {
  const refuse = (subcode: number, detail: string, data = message.subarray(HEADER_LENGTH)): Notification =>
    notification(ErrorCode.OPEN_MESSAGE_ERROR, subcode, data, detail);
  const listOf = (ids: readonly Identifier[]): Buffer =>
    encodeIdentifiers(ids, widthIn(message.readUInt8(5)) === 16 ? 16 : widthFor(ids));

  if (open.domain !== peer.domain) {
    const detail = `expected ${formatDomain(peer.domain)}, got ${formatDomain(open.domain)}`;
    return refuse(OpenError.BAD_PEER_DOMAIN_ID, detail);
  }
  if (open.node === context.settings.node) {
    return refuse(OpenError.BAD_PEER_MASC_NODE_ID, `${formatNode(open.node)} is this node's own`);
  }
  if (peer.node !== undefined && open.node !== peer.node) {
    const detail = `expected ${formatNode(peer.node)}, got ${formatNode(open.node)}`;
    return refuse(OpenError.BAD_PEER_MASC_NODE_ID, detail);
  }
  if (open.holdTime > 0 && open.holdTime < MIN_HOLD_TIME) {
    return refuse(OpenError.UNACCEPTABLE_HOLD_TIME, `${open.holdTime}s`);
  }
  const expected = oppositeRole(peer.localRole);
  if (open.role !== expected) {
    const detail = `expected the peer to act as ${ROLE_NAMES[expected]}, not ${ROLE_NAMES[open.role]}`;
    return refuse(OpenError.INCONSISTENT_ROLE, detail, Buffer.of(peer.localRole));
  }

  const parents = context.parents();
  const named = `the peer names parent ${formatDomain(open.parent)}`;
  if (open.role === Role.INTERNAL && !agreeOnTopLevel(parents, open.parent)) {
    return refuse(OpenError.INVALID_PARENT_CONFIGURATION, named, listOf(parents));
  }
  if (open.role !== Role.SIBLING) return undefined;
  const common = commonParents(context, peer);
  // It is nobody's error that this node has not learnt its parents yet, so it sends Cease, which starts no back-off.
  if (common.length === 0) return cease('this node does not know its parents yet');
  if (!common.includes(open.parent)) return refuse(OpenError.NO_COMMON_PARENT, named, listOf(parents));
  if (offered !== undefined && offered !== open.parent) {
    const detail = `${named}, not ${formatDomain(offered)}`;
    return refuse(OpenError.BAD_PARENT_DOMAIN_ID, detail, listOf([open.parent]));
  }
  return undefined;
}

function agreeOnTopLevel(ours: readonly Identifier[], theirs: Identifier): boolean {
  if (theirs === TLD_ID) return ours.includes(TLD_ID);
  return ours.length === 0 || ours.some((parent) => parent !== TLD_ID);
}

/**
 * Decides a connection collision (§8.8): the connection that the node with the higher Node Identifier dialled stays. If
 * the same side dialled both connections, steps 2 and 3 of that section apply as written.
 */
export function newcomerStays(
  localIsHigher: boolean,
  newcomerDialled: boolean,
  rivalDialled: boolean,
): boolean {
  return newcomerDialled === rivalDialled ? !localIsHigher : newcomerDialled === localIsHigher;
}
