import type { Seconds } from '../../../time/clock.js';
import type { Loopback } from './loopback.js';
import { BLUE, RED } from './plant.js';

export interface Domain {
  readonly name: string;
  readonly id: number;
  readonly parent?: Domain;
  /** Whether its link to its parent is slow. */
  readonly slow?: boolean;
  /** As in a config file. */
  readonly demand: readonly { addresses?: number; within?: string; prefix?: string; for?: 'children' }[];
  /** The same in words. */
  readonly wish: string;
}

export const POOL = '239.192.0.0/14';
export const WAITING_PERIOD: Seconds = 4;
const INITIATE_CLAIM_DELAY: Seconds = 1;

/**
 * What makes the collision certain. Both slow children learn of their parent's space at the same moment,
 * and each picks the first /24 of the same empty range within INITIATE_CLAIM_DELAY. A claim needs two
 * slow hops to reach the other, which takes longer than that, and yet half of the waiting period.
 */
export const SLOW_LINK_DELAY: Seconds = 1;
const CONTESTED = {
  slow: true,
  demand: [{ addresses: 256, within: '239.192.0.0/22' }],
  wish: '256 addresses in 239.192.0.0/22',
};

const north: Domain = {
  name: 'north',
  id: 64500,
  demand: [
    { prefix: '239.192.0.0/20', for: 'children' },
    { addresses: 256, within: '239.193.0.0/16' },
  ],
  wish: '239.192.0.0/20 for its children, and 256 addresses for itself',
};

/** The domain in which an application asks for an address. */
export const LESSOR: Domain = { name: 'studio', id: 64511, parent: north, ...CONTESTED };

/** The domain that serves the web page, as it sees all the others. */
export const SHOWN = north;
export const TOKEN_FILE = 'demo.token';

export const DOMAINS: readonly Domain[] = [
  north,
  {
    name: 'south',
    id: 64501,
    demand: [{ addresses: 1024, within: '239.194.0.0/15' }],
    wish: '1024 addresses',
  },
  LESSOR,
  { name: 'stadium', id: 64512, parent: north, ...CONTESTED },
  {
    name: 'office',
    id: 64513,
    parent: north,
    demand: [{ addresses: 512, within: '239.192.8.0/21' }],
    wish: '512 addresses',
  },
];

export function addressOf(domain: Domain, loopback: Loopback): string {
  return loopback.address(DOMAINS.indexOf(domain) + 1);
}

/** An address of its own, so that the port is as free as it is for MASC. */
export function pageOn(loopback: Loopback): string {
  return `${loopback.address(100)}:${loopback.port}`;
}

/** The content of a domain's config file. North dials everyone, by the port that `portOf` gives. */
export function configOf(domain: Domain, loopback: Loopback, portOf: (peer: Domain) => number): object {
  const peers = domain === north ? DOMAINS.filter((other) => other !== north) : [north];
  return {
    domain: domain.id,
    node: addressOf(domain, loopback),
    listen: `${addressOf(domain, loopback)}:${loopback.port}`,
    'state-dir': domain.name,
    'control-socket': `${domain.name}.sock`,
    ...(domain.parent ? {} : { pools: [POOL] }),
    ...(domain === SHOWN && {
      leases: { ranges: [RED, BLUE] },
      http: { listen: pageOn(loopback), tokens: [{ name: 'demo', role: 'lease', file: TOKEN_FILE }] },
    }),
    demand: domain.demand,
    peers: peers.map((peer) => ({
      name: peer.name,
      address: addressOf(peer, loopback),
      role: peer === domain.parent ? 'parent' : peer.parent === domain ? 'child' : 'sibling',
      domain: peer.id,
      ...(domain === north ? { port: portOf(peer) } : { passive: true }),
    })),
    timers: {
      'waiting-period': WAITING_PERIOD,
      'initiate-claim-delay': INITIATE_CLAIM_DELAY,
      'connect-retry': 1,
      'idle-hold': 1,
    },
  };
}
