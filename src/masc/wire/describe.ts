import { formatDomain, formatNode, formatPrefix } from '../../address/text.js';
import { CLAIM_TYPE_NAMES, type Claim, ROLE_NAMES } from './claim.js';
import { ErrorCode, errorText } from './errors.js';
import { decodeExtension } from './extension.js';
import { hasValidLength, MessageType, typeAt } from './message.js';
import { decodeNotification, describeNotification } from './notification.js';
import { decodeOpen } from './open.js';
import { decodeUpdate } from './update.js';

/**
 * Describes one whole message for a trace. An UPDATE gives a line for each attribute, and any other message one line.
 */
export function describeMessage(message: Buffer): string[] {
  const unreadable = [`unreadable message ${message.subarray(0, 64).toString('hex')}`];
  if (!hasValidLength(message, 0, message.length)) return unreadable;
  switch (typeAt(message, 0)) {
    case MessageType.KEEPALIVE:
      return ['KEEPALIVE'];
    case MessageType.OPEN: {
      const open = decodeOpen(message);
      if ('code' in open) return [`OPEN with an error: ${describeNotification(open)}`];
      const { role, holdTime, domain, node, parent } = open;
      return [
        `OPEN role ${ROLE_NAMES[role]} domain ${formatDomain(domain)} node ${formatNode(node)} parent ${formatDomain(parent)} hold-time ${holdTime}`,
      ];
    }
    case MessageType.NOTIFICATION: {
      const notice = decodeNotification(message);
      return [
        `NOTIFICATION ${notice.code}/${notice.subcode} ${notice.open ? 'open' : 'closing'}: ${describeNotification(notice)}`,
      ];
    }
    case MessageType.UPDATE: {
      const lines: string[] = [];
      decodeUpdate(message, 0, message.length, {
        reading: true,
        claim: (claim) => void lines.push(`UPDATE ${describeClaim(claim)}`),
        optional: (attribute) => lines.push(`UPDATE ${describeOptional(attribute)}`),
        refused: (error) =>
          lines.push(`UPDATE with an error: ${errorText(ErrorCode.UPDATE_MESSAGE_ERROR, error)}`),
      });
      return lines;
    }
    default:
      return unreadable;
  }
}

function describeClaim(claim: Claim): string {
  const { type, role, deprecated, domain, node, timestamp, lifetime, holdtime } = claim;
  return [
    `${CLAIM_TYPE_NAMES[type]} ${formatPrefix(claim)}${deprecated ? ' deprecated' : ''}`,
    `role ${ROLE_NAMES[role]} domain ${formatDomain(domain)} node ${formatNode(node)}`,
    `timestamp ${timestamp} lifetime ${lifetime} holdtime ${holdtime}`,
  ].join(' ');
}

function describeOptional(attribute: Buffer): string {
  const extension = decodeExtension(attribute);
  switch (extension?.kind) {
    case undefined:
      return `attribute of type ${typeAt(attribute, 0)}`;
    case 'greeting':
      return `greeting time ${extension.time} standing ${extension.standing} waiting-period ${extension.waitingPeriod}`;
    case 'roll-call':
      return `roll-call domain ${formatDomain(extension.domain)} node ${formatNode(extension.node)}`;
    case 'query':
      return `query ${extension.serial} for ${formatPrefix(extension.claim)} domain ${formatDomain(extension.claim.domain)}`;
    case 'lapse':
      return `lapse ${formatPrefix(extension)} domain ${formatDomain(extension.domain)} end ${extension.end}`;
    case 'need-list':
      return `need-list domain ${formatDomain(extension.domain)} time ${extension.time} ${extension.isComplete ? 'complete' : 'incomplete'} needs ${extension.needs.length}`;
    case 'revocation':
      return `revocation ${formatPrefix(extension)} domain ${formatDomain(extension.domain)} time ${extension.time}`;
    case 'parent-pools':
      return `parent-pools ${extension.pools.map(formatPrefix).join(' ') || 'none'}`;
    case 'end-of-table':
      return 'end-of-table';
    case 'reply': {
      const objections = extension.objections.map(({ reason }) => reason).join(', ') || 'none';
      return `reply ${extension.serial} confirmed by ${extension.arbiters.length} objections ${objections}`;
    }
  }
}
