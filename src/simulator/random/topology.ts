import { MULTICAST, type Prefix } from '../../address/prefix.js';
import {
  DEFAULT_MAX_CLAIMS,
  type Demand,
  MASC_PORT,
  type PeerSettings,
  type Timers,
} from '../../masc/settings.js';
import { oppositeRole, Role } from '../../masc/wire/claim.js';
import type { Seconds } from '../../time/clock.js';
import { DAY, HOUR, MINUTE } from '../../time/duration.js';
import type { LinkSpec, Load, NodeSpec } from '../scenario.js';
import type { Dice } from './dice.js';

interface Draft extends NodeSpec {
  readonly settings: NodeSpec['settings'] & { readonly peers: PeerSettings[] };
}

/**
 * The shape of a random network. Each list holds the values from which one is drawn, such as the number of top-level
 * domains.
 */
export interface Shape {
  readonly topLevel: readonly number[];
  readonly lower: readonly number[];
  readonly nodesPerDomain: readonly number[];
  /** The chance of each link between top-level siblings, beyond those that are needed to connect them all. */
  readonly mesh: number;
  /** The mask lengths that the IPv4 pool may have. */
  readonly pools: readonly number[];
}

interface Domain {
  readonly nodes: readonly Draft[];
  readonly parents: Domain[];
  readonly level: number;
}

/** Draws a random hierarchy of up to three levels, with internal peers, multiple parents and links between siblings. */
export class Topology {
  private readonly nodes: Draft[] = [];
  private readonly links: LinkSpec[] = [];
  private readonly domains: Domain[] = [];
  private readonly pools: Prefix[];
  private readonly maxSkew: Seconds;

  constructor(
    private readonly dice: Dice,
    private readonly timers: Timers,
    private readonly shape: Shape,
  ) {
    this.pools = [{ address: 0xefc00000, length: dice.pick(shape.pools) }];
    if (dice.chance(0.15)) this.pools.push({ address: (0xff18n << 112n) | 0x80000000n, length: 110 });
    this.maxSkew = dice.pick([0, MINUTE, 3 * HOUR]);
  }

  build(): { nodes: NodeSpec[]; links: LinkSpec[] } {
    const { dice, domains } = this;
    for (let count = dice.pick(this.shape.topLevel); count > 0; count--) {
      const others = [...domains];
      const domain = this.domain(1, []);
      const first = dice.pick(others);
      for (const other of others)
        if (other === first || dice.chance(this.shape.mesh)) this.join(domain, Role.SIBLING, other);
    }
    for (let count = dice.pick(this.shape.lower); count > 0; count--) {
      const parent = dice.pick(domains.filter(({ level }) => level < 3));
      const second = dice.pick(domains.filter(({ level }) => level === parent.level));
      const parents = second !== parent && dice.chance(0.3) ? [parent, second] : [parent];
      const siblings = domains.filter((other) => other.parents.includes(parent));
      const domain = this.domain(parent.level + 1, parents);
      for (const each of parents) this.join(domain, Role.CHILD, each);
      if (siblings.length > 0 && dice.chance(0.4)) {
        const sibling = dice.pick(siblings);
        const common = parents.filter((each) => sibling.parents.includes(each));
        this.join(
          domain,
          Role.SIBLING,
          sibling,
          common.map(({ nodes }) => (nodes[0] as Draft).settings.domain),
        );
      }
    }
    return { nodes: this.nodes, links: this.links };
  }

  private domain(level: number, parents: Domain[]): Domain {
    const { dice, timers } = this;
    const id = 64500 + this.domains.length;
    const demand: Demand[] = [];
    const wants = (within: Prefix, purpose: Demand['purpose'], sizes: number[]): number =>
      demand.push({ addresses: dice.pick(sizes), within, purpose });
    if (dice.chance(0.7)) wants(MULTICAST[4], 'local', [64, 256, 256, 300, 512]);
    if (level < 3 && dice.chance(0.3)) wants(MULTICAST[4], 'children', [512, 1024]);
    if (this.pools.length > 1 && dice.chance(0.6)) wants(MULTICAST[6], 'local', [256, 4096]);
    const load: Load = {
      addresses: 64,
      within: MULTICAST[4],
      lifetime: 8 * DAY,
      interval: [HOUR, 3 * DAY],
      from: 0,
      until: dice.pick([10 * DAY, Infinity]),
    };

    const nodes: Draft[] = [];
    const count = dice.pick(this.shape.nodesPerDomain);
    while (nodes.length < count) {
      const name = `${id}${'abc'[nodes.length]}`;
      const isFirst = nodes.length === 0;
      const node: Draft = {
        name,
        address: name,
        skew: dice.between(-this.maxSkew, this.maxSkew),
        settings: {
          domain: id,
          node: Math.floor(dice.between(1, 1000)) * 100 + this.nodes.length,
          pools: level === 1 ? this.pools : [],
          demand: isFirst || dice.chance(0.7) ? demand : [],
          exclude: [],
          winBy: 'waiting',
          clashResolution: 'automatic',
          formerParents: [],
          peers: [],
          timers,
        },
        ...(isFirst && dice.chance(0.15) ? { load } : { share: { index: nodes.length, count } }),
      };
      const first = dice.pick(nodes);
      for (const other of nodes)
        if (other === first || dice.chance(0.6)) this.link(node, Role.INTERNAL, other, []);
      nodes.push(node);
      this.nodes.push(node);
    }
    const domain = { nodes, parents, level };
    this.domains.push(domain);
    return domain;
  }

  /** Joins two domains by one or two links, between nodes chosen at random. */
  private join(from: Domain, role: Role, to: Domain, parents: PeerSettings['parents'] = []): void {
    for (let count = this.dice.pick([1, 2]); count > 0; count--) {
      const [a, b] = [this.dice.pick(from.nodes), this.dice.pick(to.nodes)];
      if (!a.settings.peers.some((peer) => peer.address === b.address)) this.link(a, role, b, parents);
    }
  }

  private link(a: Draft, role: Role, b: Draft, parents: PeerSettings['parents']): void {
    a.settings.peers.push(peerSettings(b, role, parents));
    b.settings.peers.push(peerSettings(a, oppositeRole(role), parents));
    this.links.push({ a: a.address, b: b.address, delay: this.dice.pick([0.01, 0.2, 5, 30]) });
  }
}

/**
 * Returns the entry that a neighbour has for this node in its `peers`. `localRole` is the neighbour's own role towards
 * the node: with CHILD, the neighbour is the node's child.
 */
export function peerSettings(
  { address, settings: { domain, timers } }: NodeSpec,
  localRole: Role,
  parents: PeerSettings['parents'],
): PeerSettings {
  const { holdTime } = timers;
  return {
    address,
    port: MASC_PORT,
    localRole,
    domain,
    passive: false,
    holdTime,
    parents,
    maxClaims: DEFAULT_MAX_CLAIMS,
    policy: {},
  };
}
