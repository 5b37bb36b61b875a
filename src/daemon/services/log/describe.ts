import type { Prefix } from '../../../address/prefix.js';
import { formatSize } from '../../../address/size.js';
import { formatDomain, formatPrefix } from '../../../address/text.js';
import { addressesWithin } from '../../../address/words.js';
import type { PeerSettings, WinBy } from '../../../masc/settings.js';
import { type Claim, ClaimType, Role } from '../../../masc/wire/claim.js';
import { formatDuration } from '../../../time/duration.js';
import { timeJson } from '../../../time/json.js';
import type { DaemonEvent } from '../../host/events.js';
import { domainJson } from '../masc/json.js';
import { describeLease } from './describe-lease.js';
import type { Description } from './description.js';

const CEASE = 7;

export function describe(event: DaemonEvent, winBy: WinBy = 'waiting'): Description {
  switch (event.kind) {
    case 'started': {
      const { version, listen, controlSocket } = event;
      const text = `mascd ${version} is listening on ${listen.join(', ')}, with its control socket at ${controlSocket}`;
      return say('info', text, { version, listen, controlSocket });
    }
    case 'stopping':
      return say('info', `Stopping on ${event.reason}`, { reason: event.reason });
    case 'clock-stepped': {
      const text = `The wall clock was set ${event.by < 0 ? 'back' : 'forward'} by ${formatDuration(Math.abs(event.by))}`;
      return say('warn', text, { by: Math.round(event.by) });
    }
    case 'connection-refused':
      return say('warn', `Closed a connection from ${event.address}, which is not a configured peer`, {
        address: event.address,
      });
    case 'accept-failed':
      return say('error', `Cannot accept a connection: ${event.error}`, { error: event.error });
    case 'request-failed':
      return say('error', `The control request ${event.path} failed: ${event.error}`, {
        path: event.path,
        error: event.error,
      });
    case 'scopes-changed':
      return say('debug', 'The scopes in effect changed', {});
    case 'reloading':
      return say('debug', 'Reloading the config', {});
    case 'reloaded': {
      const { changes } = event;
      return say('info', `Reloaded the config: ${changes.join('; ') || 'nothing changed'}`, { changes });
    }
    case 'reload-failed':
      return say('error', `The config was not reloaded, and the old one runs on: ${event.error}`, {
        error: event.error,
      });
    case 'trace': {
      const { peer, direction, text } = event;
      return say('info', `${direction === 'sent' ? 'To' : 'From'} ${nameOf(peer)}: ${text}`, {
        peer: peer.address,
        direction,
      });
    }
    case 'lease':
      return describeLease(event.event);
    case 'report':
      return event;
    case 'peer-state': {
      const { peer, from, to, reason } = event;
      const text = `Peer ${nameOf(peer)} went from ${from} to ${to}: ${reason}`;
      return say('info', text, { peer: peer.address, from, to, reason });
    }
    case 'notification': {
      const { peer, direction, code, subcode, open } = event;
      const what = direction === 'sent' ? 'Sent a NOTIFICATION to' : 'Received a NOTIFICATION from';
      const fields = { peer: peer.address, direction, code, subcode, open };
      return say(code === CEASE ? 'info' : 'warn', `${what} ${nameOf(peer)}: ${event.text}`, fields);
    }
    case 'claim-sent': {
      const { claim, renewal, wonIn } = event;
      const verb = renewal
        ? 'Renewing'
        : claim.type === ClaimType.CLAIM_TO_EXPAND
          ? 'Expanding to'
          : 'Claimed';
      const waited = `in ${formatDuration(wonIn)} unless another claim collides`;
      const when = {
        waiting: waited,
        either: renewal ? waited : `when it is confirmed, or else ${waited}`,
        confirmation: renewal
          ? `in ${formatDuration(wonIn)} if it is confirmed by then`
          : 'when it is confirmed',
      }[winBy];
      return about(claim, 'info', `${verb} ${own(claim)}; it is won ${when}`, {
        set: setOf(claim),
        renewal,
        wonIn,
        winBy,
      });
    }
    case 'claim-won': {
      const { claim, renewal } = event;
      const expires = timeJson(claim.timestamp + claim.lifetime);
      return about(claim, 'info', `${renewal ? 'Renewed' : 'Won'} ${own(claim)}, until ${expires}`, {
        set: setOf(claim),
        renewal,
        expires,
      });
    }
    case 'collision': {
      const { claim, winner } = event;
      const text = `Collision: lost ${own(claim)} to domain ${formatDomain(winner.domain)}, which has the better claim to ${formatPrefix(winner)}`;
      return about(claim, 'info', text, { domain: domainJson(winner.domain), winner: formatPrefix(winner) });
    }
    case 'claim-denied': {
      const { claim, maxLifetime } = event;
      const offer = maxLifetime > 0 ? `; it allows a lifetime of ${formatDuration(maxLifetime)}` : '';
      return about(claim, 'warn', `The parent denied the claim to ${own(claim)}${offer}`, { maxLifetime });
    }
    case 'claim-dropped': {
      const { claim, reason } = event;
      return about(claim, 'info', `Dropped the claim to ${own(claim)}: ${reason}`, { reason });
    }
    case 'child-denied': {
      const { claim, reason } = event;
      const text = `Denied ${formatPrefix(claim)} to child domain ${formatDomain(claim.domain)}: ${reason}`;
      return about(claim, 'warn', text, { domain: domainJson(claim.domain), reason });
    }
    case 'hint-sent': {
      const { length } = event.claim;
      return say('info', `Asked the parent to make room for a /${length}`, { length });
    }
    case 'prefix-expired':
      return about(event.claim, 'warn', `${formatPrefix(event.claim)} has expired and is no longer used`);
    case 'prefix-deprecated':
      return about(event.claim, 'info', `${formatPrefix(event.claim)} is deprecated and will not be renewed`);
    case 'prefix-withdrawn': {
      const { prefix, reason } = event;
      return about(prefix, 'warn', `${formatPrefix(prefix)} is withdrawn: ${reason}`, { reason });
    }
    case 'clash': {
      const { clash } = event;
      const better = clash.winner === 'local' ? 'ours' : 'theirs';
      const text = `Clash: domain ${formatDomain(clash.domain)} also holds ${formatPrefix(clash)}, and the better claim is ${better}`;
      return about(clash, 'error', text, { domain: domainJson(clash.domain), winner: clash.winner });
    }
    case 'clash-resolved': {
      const { clash } = event;
      const text = `The clash with domain ${formatDomain(clash.domain)} over ${formatPrefix(clash)} is resolved`;
      return about(clash, 'info', text, { domain: domainJson(clash.domain) });
    }
    case 'clashes-ignored': {
      const { peer, limit } = event;
      const text = `Peer ${peer.address} sent more than ${limit} claims inside this domain's prefixes; the rest are set aside, and the prefixes around them suspended`;
      return say('error', text, { peer: peer.address, limit });
    }
    case 'soft-quota': {
      const { domain, addresses, quota } = event;
      const text = `Child domain ${formatDomain(domain)} has reached its soft quota of ${formatSize(quota)} addresses: it holds or claims ${formatSize(addresses)}`;
      return say('warn', text, { domain: domainJson(domain), addresses, quota });
    }
    case 'shortfall': {
      const { set, within, addresses, cause, text } = event.shortfall;
      const fields = { set, within: formatPrefix(within), addresses, cause };
      // Waiting for the parent is no cause for a warning, because every child domain does so at its first start.
      const level = cause === 'no-parent' || cause === 'hinted' ? 'info' : 'warn';
      return say(level, `Still short of ${addressesWithin(addresses, fields.within, set)}: ${text}`, fields);
    }
    case 'space-changed':
      return say('debug', 'The managed or locally-allocated space changed', {});
    case 'problem':
      return say('warn', event.problem.text, { problem: event.problem.kind });
    case 'problem-ended':
      return say('info', `This problem has ended: ${event.problem.text}`, { problem: event.problem.kind });
    case 'storage-failed':
      return say('error', `Cannot save state, so nothing new is announced: ${event.error}`, {
        error: event.error,
      });
  }
}

function say(level: Description['level'], text: string, fields: Description['fields']): Description {
  return { level, text, fields };
}

function about(prefix: Prefix, level: Description['level'], text: string, fields = {}): Description {
  return say(level, text, { prefix: formatPrefix(prefix), ...fields });
}

function setOf(claim: Claim): 'managed' | 'local' {
  return claim.role === Role.CHILD ? 'local' : 'managed';
}

function own(claim: Claim): string {
  return formatPrefix(claim) + (setOf(claim) === 'local' ? ' for local use' : '');
}

function nameOf(peer: PeerSettings): string {
  return peer.name ? `${peer.name} (${peer.address})` : peer.address;
}
