import type { Seconds } from '../../../time/clock.js';
import type { Loopback } from './loopback.js';
import { BLUE, RED } from './plant.js';

export interface Domain {
  readonly name: string;
  readonly id: number;
  readonly parent?: Domain;
  /** `slow` is true if the domain's link to its parent is delayed by `SLOW_LINK_DELAY`. */
  readonly slow?: boolean;
  /** `demand` has the same form as the key `demand` of a config file. */
  readonly demand: readonly { addresses?: number; within?: string; prefix?: string; for?: 'children' }[];
  /** `demandText` describes the domain's demand in words, for the demo's introduction. */
  readonly demandText: string;
}

export const POOL = '239.192.0.0/14';
export const WAITING_PERIOD: Seconds = 4;
const INITIATE_CLAIM_DELAY: Seconds = 1;

/**
 * This one-way delay makes the demo's collision certain. Both slow children learn of their parent's space at
 * the same moment, and each picks the first /24 of the same empty range within INITIATE_CLAIM_DELAY. A claim
 * crosses two slow links to reach the other child. That takes longer than INITIATE_CLAIM_DELAY, so both
 * children claim, but only half of the waiting period, so they see the collision before either has won.
 */
export const SLOW_LINK_DELAY: Seconds = 1;
const CONTESTED = {
  slow: true,
  demand: [{ addresses: 256, within: '239.192.0.0/22' }],
  demandText: '256 addresses in 239.192.0.0/22',
};

const north: Domain = {
  name: 'north',
  id: 64500,
  demand: [
    { prefix: '239.192.0.0/20', for: 'children' },
    { addresses: 256, within: '239.193.0.0/16' },
  ],
  demandText: '239.192.0.0/20 for its children, and 256 addresses for itself',
};

/** In this domain, the demo's application asks for an address. */
export const APPLICATION_DOMAIN: Domain = { name: 'studio', id: 64511, parent: north, ...CONTESTED };

/** The domain north serves the demo's web page, because it peers with all the other domains. */
export const WEB_DOMAIN = north;
export const TOKEN_FILE = 'demo.token';

export const DOMAINS: readonly Domain[] = [
  north,
  {
    name: 'south',
    id: 64501,
    demand: [{ addresses: 1024, within: '239.194.0.0/15' }],
    demandText: '1024 addresses',
  },
  APPLICATION_DOMAIN,
  { name: 'stadium', id: 64512, parent: north, ...CONTESTED },
  {
    name: 'office',
    id: 64513,
    parent: north,
    demand: [{ addresses: 512, within: '239.192.8.0/21' }],
    demandText: '512 addresses',
  },
];

export function addressOf(domain: Domain, loopback: Loopback): string {
  return loopback.address(DOMAINS.indexOf(domain) + 1);
}

/**
 * Returns the address and port of the web page. The page gets a loopback address of its own, so that it can
 * use the port number that was found to be free for MASC.
 */
export function pageOn(loopback: Loopback): string {
  return `${loopback.address(100)}:${loopback.port}`;
}

/**
 * Returns the content of a domain's config file. The domain north opens every connection, to the port that `portOf`
 * gives.
 */
export function configOf(domain: Domain, loopback: Loopback, portOf: (peer: Domain) => number): object {
  const peers = domain === north ? DOMAINS.filter((other) => other !== north) : [north];
  return {
    domain: domain.id,
    node: addressOf(domain, loopback),
    listen: `${addressOf(domain, loopback)}:${loopback.port}`,
    'state-dir': domain.name,
    'control-socket': `${domain.name}.sock`,
    ...(domain.parent ? {} : { pools: [POOL] }),
    ...(domain === WEB_DOMAIN && {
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
