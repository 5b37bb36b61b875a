import { MULTICAST, type Prefix } from '../../address/prefix.js';
import type { Demand, NodeSettings, Policy } from '../../masc/settings.js';
import { Role } from '../../masc/wire/claim.js';
import type { Seconds } from '../../time/clock.js';
import { DAY, HOUR, MINUTE } from '../../time/duration.js';
import type { NodeSpec } from '../scenario.js';
import { Script, SECOND_POOL } from './script.js';

/**
 * The long incidents that a random scenario can have. Each names a method of `Histories`, and one that is listed twice
 * is drawn twice as often.
 */
export const HISTORIES = [
  'nodeOff',
  'nodeOff',
  'parentOff',
  'parentOff',
  'plantOff',
  'paused',
  'upgraded',
  'diskLost',
  'diskLost',
  'ranges',
  'quota',
  'poolMistyped',
  'childRemoved',
] as const;

const LONGEST_OUTAGE: Seconds = 90 * DAY;

/** Adds long incidents to a random scenario, in which equipment stays on air for longer than its prefixes last. */
export class Histories extends Script {
  /** One node is away while the others want more space. Sometimes it comes back with its links still cut. */
  nodeOff(): void {
    const node = this.dice.pick(this.nodes);
    const [at, length] = [this.onAir(), this.length()];
    this.off([node], at, length);
    if (this.dice.chance(0.3)) this.isolate([node], at + length - HOUR, this.dice.between(2, 12) * DAY);
    this.crowd([node], at + this.dice.between(0.7, 1) * length);
  }

  parentOff(): void {
    const nodes = this.domainOf(this.parent());
    const [at, length] = [this.onAir(), this.length()];
    this.off(nodes, at, length);
    if (this.dice.chance(0.5)) this.crowd(nodes, at + this.dice.between(0.7, 1) * length);
  }

  /** All nodes go off together, and come back within minutes or days of each other. */
  plantOff(): void {
    const { dice } = this;
    const [at, length, spread] = [this.onAir(), this.length(), dice.pick([MINUTE, HOUR, 4 * DAY])];
    const kind = dice.pick(['stop', 'crash', 'pause'] as const);
    for (const { address } of this.nodes)
      this.down(kind, address, at, Math.min(length + dice.between(0, spread), LONGEST_OUTAGE));
  }

  /** A parent is paused for days, and most of its children switch off meanwhile. */
  paused(): void {
    const { dice } = this;
    const parent = this.parent();
    const [at, length, away] = [this.onAir(), dice.between(1.2, 4) * DAY, this.length()];
    this.down('pause', parent.address, at, length);
    const children = this.childrenOf(parent);
    const stays = dice.pick(children);
    for (const { address } of children.filter((child) => child !== stays))
      this.down('stop', address, at + dice.between(0, length), away);
  }

  /** A parent domain restarts with only what the first release stored (state format 1), while a child is away. */
  upgraded(): void {
    const parent = this.parent();
    const at = this.childAway(parent);
    for (const { address } of this.domainOf(parent)) this.faults.push({ kind: 'upgrade', at, node: address });
  }

  /** A node loses its disk or is restored from a backup, sometimes while a child is away. */
  diskLost(): void {
    const { dice } = this;
    const spec = dice.pick(this.nodes);
    const node = spec.address;
    // Only one disk is lost in a scenario. If two neighbours lost theirs, no node might remember a prefix.
    if (!this.reshape(...this.nodes.map(({ settings }) => settings.domain))) return;
    const at = dice.chance(0.4) ? this.childAway(spec) : this.onAir();
    const duration = dice.chance(0.25) ? this.length() : dice.pick([MINUTE, HOUR, DAY]);
    if (dice.chance(0.6)) this.faults.push({ kind: 'crash', at, duration, node, losesDisk: true });
    else {
      this.down('stop', node, at, duration);
      this.faults.push({ kind: 'restore', at, node, from: node, takenAt: dice.between(0, at) });
    }
  }

  /** Some sites have `leases.ranges` inside the pool. Sometimes such a site starts out cut off from the others. */
  ranges(): void {
    const { dice } = this;
    const { address, length } = this.pool();
    const ranges = [{ address, length: dice.pick([length, 24, 26]) }];
    const sites = this.nodes.filter((node) => node.share && this.domainOf(node).length === 1);
    for (const site of sites.filter(() => dice.chance(0.6))) {
      this.change(site, { ranges });
      if (dice.chance(0.3)) this.isolate([site], 0, dice.between(1, 8) * DAY);
    }
  }

  /** A parent's quota denies a child the prefix that it asks for by name. The quota is later lifted. */
  quota(): void {
    const parent = this.nodes.find(
      (node) => node.settings.pools.length > 0 && this.childrenOf(node).length > 0,
    );
    if (!parent || !this.reshape(parent.settings.domain)) return;
    const { domain } = this.dice.pick(this.childrenOf(parent)).settings;
    const address = this.pool().address as number;
    const block: Demand = { prefix: { address, length: 22 }, purpose: 'children' };
    const wish: Demand = { prefix: { address: address + 768, length: 24 }, purpose: 'local' };
    const [at, length] = [this.onAir(), this.dice.between(1, 6) * DAY];
    const govern =
      (policy: Policy) =>
      ({ peers }: NodeSettings): Partial<NodeSettings> => ({
        peers: peers.map((peer) => (peer.domain === domain ? { ...peer, policy } : peer)),
      });
    for (const node of this.domainOf(parent)) {
      this.change(node, { settings: { ...node.settings, demand: [...node.settings.demand, block] } });
      this.edit(at - HOUR, node.address, govern({ hardQuota: 128 }));
      this.edit(at + length, node.address, govern({}));
    }
    for (const node of this.nodes.filter(({ settings }) => settings.domain === domain))
      this.edit(at, node.address, ({ demand }) => ({ demand: [...demand, wish] }));
  }

  /** The first pool is replaced by a wrong one in every top-level node's config, and is later put back. */
  poolMistyped(): void {
    const [at, length, keepsBoth] = [this.onAir(), this.length(), this.dice.chance(0.5)];
    for (const { address, settings } of this.nodes.filter((node) => node.settings.pools.length > 0)) {
      const { pools } = settings;
      this.edit(at, address, () => ({ pools: [SECOND_POOL, ...pools.slice(1)] }));
      this.edit(at + length, address, () => ({ pools: keepsBoth ? [...pools, SECOND_POOL] : pools }));
    }
  }

  /**
   * A site is shut down for good. The operator runs `forget` to free its space, either within days, or only after its
   * prefixes have run out. The other nodes then want more space.
   */
  childRemoved(): void {
    const { dice } = this;
    const node = dice.pick(this.leaves().filter((each) => this.domainOf(each).length === 1));
    const peer = node?.settings.peers[0];
    if (!peer || !this.reshape(node.settings.domain, peer.domain)) return;
    const at = this.onAir();
    this.retire(at, node.address, peer.address);
    const wait = dice.chance(0.5) ? dice.between(0.1, 5) * DAY : undefined;
    if (wait) this.faults.push({ kind: 'forget', at: at + wait, node: node.address });
    this.crowd([node], at + (wait ?? node.settings.timers.claimLifetime));
  }

  /** Draws a time by which the lowest level of the hierarchy has won its space and leased from it. */
  private onAir(): Seconds {
    return this.dice.between(7, 11) * DAY;
  }

  /**
   * Draws the length of an outage. Most outages last about as long as a prefix's lifetime, because those reveal the
   * most bugs for the least running time.
   */
  private length(): Seconds {
    const { dice } = this;
    const { claimLifetime } = (this.nodes[0] as NodeSpec).settings.timers;
    if (dice.chance(0.12)) return dice.between(2 * claimLifetime, LONGEST_OUTAGE);
    return dice.between(0.6, 1.5) * claimLifetime;
  }

  private pool(): Prefix {
    return this.nodes[0]?.settings.pools[0] ?? MULTICAST[4];
  }

  /** Picks a node that has children, or any node if none has. */
  private parent(): NodeSpec {
    const parents = this.nodes.filter((node) => this.childrenOf(node).length > 0);
    return this.dice.pick(parents.length > 0 ? parents : this.nodes);
  }

  private childrenOf({ settings: { peers } }: NodeSpec): NodeSpec[] {
    return this.nodes.filter((node) =>
      peers.some(({ address, localRole }) => address === node.address && localRole === Role.PARENT),
    );
  }

  private domainOf({ settings: { domain } }: NodeSpec): NodeSpec[] {
    return this.nodes.filter(({ settings }) => settings.domain === domain);
  }

  /**
   * Takes one child of `parent` off for a while, and returns a moment during its absence. Just after that moment, the
   * other nodes want more space.
   */
  private childAway(parent: NodeSpec): Seconds {
    const { dice } = this;
    const children = this.childrenOf(parent);
    const away = children.length > 0 ? this.domainOf(dice.pick(children)) : [];
    const [at, length] = [this.onAir(), dice.chance(0.3) ? this.length() : dice.between(3, 8) * DAY];
    this.off(away, at, length);
    const moment = at + dice.between(0, length / 3);
    this.crowd(away, moment + HOUR);
    return moment;
  }

  private off(nodes: readonly NodeSpec[], at: Seconds, length: Seconds): void {
    const kind = this.dice.pick(['stop', 'stop', 'crash', 'pause', 'partition', 'partition'] as const);
    if (kind === 'partition') this.isolate(nodes, at, length);
    else for (const { address } of nodes) this.down(kind, address, at, length);
  }

  private down(kind: 'stop' | 'crash' | 'pause', node: string, at: Seconds, duration: Seconds): void {
    this.faults.push(
      kind === 'crash' ? { kind, at, duration, node, losesDisk: false } : { kind, at, duration, node },
    );
  }

  private isolate(nodes: readonly NodeSpec[], at: Seconds, duration: Seconds): void {
    const side = new Set(nodes.map(({ address }) => address));
    const links = this.links.filter(({ a, b }) => side.has(a) !== side.has(b));
    this.faults.push({ kind: 'partition', at, duration, links, silent: this.dice.chance(0.25) });
  }

  /** Makes most of the nodes that are not `away` want more space at the time `at`. */
  private crowd(away: readonly NodeSpec[], at: Seconds): void {
    for (const { address } of this.nodes) {
      if (away.some((node) => node.address === address) || this.dice.chance(0.3)) continue;
      const more: Demand = {
        addresses: this.dice.pick([256, 256, 512]),
        within: MULTICAST[4],
        purpose: 'local',
      };
      this.edit(at, address, ({ demand }) => ({ demand: [...demand, more] }));
    }
  }
}
