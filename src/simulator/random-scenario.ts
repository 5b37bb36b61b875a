import { MULTICAST, type Prefix } from '../address/prefix.js';
import {
  DEFAULT_MAX_CLAIMS,
  DEFAULT_TIMERS,
  type Demand,
  MASC_PORT,
  type PeerSettings,
  type Timers,
} from '../masc/settings.js';
import { oppositeRole, Role } from '../masc/wire/claim.js';
import type { Seconds } from '../time/clock.js';
import { DAY, HOUR, MINUTE } from '../time/duration.js';
import { type Random, seededRandom } from '../time/random.js';
import { conditionsOf } from './invariants/conditions.js';
import type { Fault, LinkSpec, Load, NodeSpec, Scenario } from './scenario.js';

interface Draft extends NodeSpec {
  readonly settings: NodeSpec['settings'] & { readonly peers: PeerSettings[] };
}

interface Domain {
  readonly nodes: readonly Draft[];
  readonly parents: Domain[];
  readonly level: number;
}

/** Faults start within this time. */
const STORMY: Seconds = 12 * DAY;

class Dice {
  constructor(private readonly random: Random) {}

  chance(probability: number): boolean {
    return this.random() < probability;
  }

  between(low: number, high: number): number {
    return low + this.random() * (high - low);
  }

  pick<T>(items: readonly T[]): T {
    return items[Math.floor(this.random() * items.length)] as T;
  }
}

/**
 * A small hierarchy under faults, all drawn from one seed: up to three levels, with internal peers, several
 * parents and sibling links, in a pool small enough for claims to collide. In a third of the seeds the
 * faults outlast the waiting period.
 */
export function randomScenario(seed: number): Scenario {
  const dice = new Dice(seededRandom(~seed));
  const isHarsh = dice.chance(1 / 3);
  const timers: Timers = {
    ...DEFAULT_TIMERS,
    holdTime: dice.chance(0.15) ? 2 * HOUR : 0,
    // Shorter than the slowest links, so that claims cross on the way.
    initiateClaimDelay: dice.pick([20, 20, 10 * MINUTE]),
    connectRetry: 20 * MINUTE,
    claimLifetime: dice.pick([16, 20, 30]) * DAY,
    renewInterval: dice.pick([2, 4]) * DAY,
  };
  const { nodes, links } = new Topology(dice, timers).build();
  const faults = Array.from({ length: dice.pick([1, 2, 4, 6]) }, () =>
    randomFault(dice, nodes, links, timers, isHarsh),
  ).flat();
  if (dice.chance(0.4)) {
    const duration = isHarsh ? dice.between(2, 7) * DAY : dice.between(1, 30) * HOUR;
    faults.push({
      kind: 'partition',
      at: 0,
      duration,
      links: links.filter(() => dice.chance(0.5)),
      silent: false,
    });
  }
  const scenario = { seed, duration: 0, nodes, links, faults };
  return { ...scenario, duration: conditionsOf(scenario).settledAt + 2 * DAY };
}

class Topology {
  private readonly nodes: Draft[] = [];
  private readonly links: LinkSpec[] = [];
  private readonly domains: Domain[] = [];
  private readonly pools: Prefix[];
  private readonly maxSkew: Seconds;

  constructor(
    private readonly dice: Dice,
    private readonly timers: Timers,
  ) {
    this.pools = [{ address: 0xefc00000, length: dice.pick([14, 17, 19, 21]) }];
    if (dice.chance(0.15)) this.pools.push({ address: (0xff18n << 112n) | 0x80000000n, length: 110 });
    this.maxSkew = dice.pick([0, MINUTE, 3 * HOUR]);
  }

  build(): { nodes: NodeSpec[]; links: LinkSpec[] } {
    const { dice, domains } = this;
    for (let count = dice.pick([1, 2, 2, 3]); count > 0; count--) {
      const others = [...domains];
      const domain = this.domain(1, []);
      const first = dice.pick(others);
      for (const other of others)
        if (other === first || dice.chance(0.5)) this.join(domain, Role.SIBLING, other);
    }
    for (let count = dice.pick([0, 2, 3, 4, 5]); count > 0; count--) {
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
    for (let count = dice.pick([1, 1, 1, 2, 3]); count > 0; count--) {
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
          clashResolution: 'automatic',
          formerParents: [],
          peers: [],
          timers,
        },
        ...(isFirst && dice.chance(0.2) && { load }),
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

  /** One or two links between two domains. */
  private join(from: Domain, role: Role, to: Domain, parents: PeerSettings['parents'] = []): void {
    for (let count = this.dice.pick([1, 2]); count > 0; count--) {
      const [a, b] = [this.dice.pick(from.nodes), this.dice.pick(to.nodes)];
      if (!a.settings.peers.some((peer) => peer.address === b.address)) this.link(a, role, b, parents);
    }
  }

  private link(a: Draft, role: Role, b: Draft, parents: PeerSettings['parents']): void {
    const peer = ({ address, settings: { domain } }: Draft, localRole: Role): PeerSettings => ({
      address,
      port: MASC_PORT,
      localRole,
      domain,
      passive: false,
      holdTime: this.timers.holdTime,
      parents,
      maxClaims: DEFAULT_MAX_CLAIMS,
      policy: {},
    });
    a.settings.peers.push(peer(b, role));
    b.settings.peers.push(peer(a, oppositeRole(role)));
    this.links.push({ a: a.address, b: b.address, delay: this.dice.pick([0.01, 0.2, 5, 30]) });
  }
}

function randomFault(
  dice: Dice,
  nodes: readonly NodeSpec[],
  links: readonly LinkSpec[],
  timers: Timers,
  isHarsh: boolean,
): Fault[] {
  // Most claims are made in the first rounds, a waiting period apart.
  const at = dice.chance(0.6)
    ? Math.max(0, dice.pick([0, 0, 2, 4]) * DAY + dice.between(-HOUR, HOUR / 3))
    : dice.between(0, STORMY);
  const duration =
    isHarsh && dice.chance(0.6)
      ? dice.between(2, 9) * DAY
      : dice.pick([MINUTE, HOUR, dice.between(1, 34) * HOUR]);
  const node = dice.pick(nodes).address;
  const side = new Set(nodes.filter(() => dice.chance(0.4)).map(({ address }) => address));
  const across = links.filter(({ a, b }) => side.has(a) !== side.has(b));
  switch (
    dice.pick(['partition', 'partition', 'partition', 'delay', 'crash', 'crash', 'clock-step'] as const)
  ) {
    case 'partition':
      return [{ kind: 'partition', at, duration, links: across, silent: dice.chance(0.3) }];
    case 'delay':
      return [
        {
          kind: 'delay',
          at,
          duration,
          links: across,
          delay: dice.pick([30, timers.holdTime > 0 ? MINUTE : HOUR]),
        },
      ];
    case 'crash':
      return [{ kind: 'crash', at, duration, node, losesDisk: dice.chance(0.4) }];
    case 'clock-step': {
      const by = dice.between(-1, 1) * (isHarsh ? 3 * DAY : 4 * HOUR);
      return [
        { kind: 'clock-step', at, node, by },
        { kind: 'clock-step', at: at + duration, node, by: -by },
      ];
    }
  }
}
