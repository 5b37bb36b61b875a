import { columns } from '../../table.js';
import type { LogLine } from './daemon-process.js';
import { DOMAINS, type Domain, POOL, SLOW_LINK_DELAY, WAITING_PERIOD } from './topology.js';

export function roleOf(domain: Domain): string {
  return domain.parent ? `child of ${domain.parent.name}` : 'top level';
}

export function introduction(): string {
  const slow = DOMAINS.filter((domain) => domain.slow).map((domain) => domain.name);
  return [
    `${DOMAINS.length} mascd processes on loopback are about to divide ${POOL}.`,
    '',
    columns(
      DOMAINS.map((domain) => ['', domain.name, domain.id, roleOf(domain), `wants ${domain.demandText}`]),
    ),
    '',
    `A claim is won if no better one is heard for ${WAITING_PERIOD} s (48 hours in real use).`,
    `${slow.join(' and ')} want the same space, and each sits behind a slow link (${SLOW_LINK_DELAY} s one way),`,
    "so each will claim before it hears of the other's claim.",
    '',
  ].join('\n');
}

/**
 * Turns a daemon's log line into a line of the demo's narration, or returns undefined if it is of no
 * interest.
 */
export function narrate(domain: Domain, line: LogLine): string | undefined {
  if (line.renewal) return undefined;
  const what = `${line.prefix}${line.set === 'local' ? ' for its own use' : ''}`;
  switch (line.event) {
    case 'peer-state':
      // The domain north is at one end of every session, so only the other end's log line is narrated.
      if (domain === DOMAINS[0]) return undefined;
      if (line.from === 'established') return `loses its session with north: ${line.reason}`;
      if (line.to !== 'established') return undefined;
      return `connects with its ${domain.parent ? 'parent' : 'sibling'} north${domain.slow ? ', over a slow link' : ''}`;
    case 'claim-sent':
      return `claims ${what}, and waits`;
    case 'claim-won': {
      const offers = domain.demand.some((one) => one.for === 'children' && one.prefix === line.prefix);
      return `wins ${what}${offers ? ', and offers it to its children' : ''}`;
    }
    case 'collision': {
      const winner = DOMAINS.find(({ id }) => id === line.domain)?.name;
      return `COLLISION: loses ${what} to ${winner}'s better claim, and must pick other space`;
    }
    case 'shortfall':
      if (line.cause === 'no-parent') return undefined;
      return domain.parent && line.cause === 'hinted'
        ? `waits for ${domain.parent.name} to offer space`
        : line.msg;
    default:
      return line.level === 'warn' || line.level === 'error' ? line.msg : undefined;
  }
}
