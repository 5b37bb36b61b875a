import { MULTICAST } from '../../address/prefix.js';
import { WHOLE } from '../../leases/settings.js';
import type { Demand, NodeSettings, PeerSettings } from '../../masc/settings.js';
import { oppositeRole, Role } from '../../masc/wire/claim.js';
import type { Seconds } from '../../time/clock.js';
import { DAY, HOUR, MINUTE } from '../../time/duration.js';
import type { NodeSpec } from '../scenario.js';
import { VIRTUAL_EPOCH } from '../virtual-clock.js';
import { type Edit, Script, SECOND_POOL } from './script.js';
import { peerSettings } from './topology.js';

/** The changes and mistakes that an operator can make in a random scenario. Each names a method of `Operator`. */
export const MISTAKES = [
  'pools',
  'retune',
  'add',
  'remove',
  'copy',
  'renumber',
  'restore',
  'restart',
  'lag',
  'clock',
  'clock',
  'clock',
] as const;

const YEAR: Seconds = 365 * DAY;

/** Adds an operator's actions to a random scenario: starts, stops, reloads, restores and clock changes. */
export class Operator extends Script {
  /** A pool is added to or removed from every top-level node, but one node gets the change late or never. */
  pools(): void {
    const { dice } = this;
    const top = this.nodes.filter(({ settings }) => settings.pools.length > 0);
    const late = dice.pick(top.flatMap((node) => node.settings.peers.map(() => node)));
    const wish: Demand = { addresses: 256, within: SECOND_POOL, purpose: 'local' };
    const remove: Edit = ({ pools, demand }) => ({
      pools: pools.filter((pool) => pool !== SECOND_POOL),
      demand: demand.filter((each) => !('within' in each && each.within === SECOND_POOL)),
    });
    const add: Edit = (settings) => {
      const { pools = [], demand = [] } = remove(settings);
      return { pools: [...pools, SECOND_POOL], demand: [...demand, wish] };
    };
    const [at, isRemoval] = [this.moment(), dice.chance(0.3)];
    for (const node of top) {
      if (isRemoval) this.change(node, { settings: { ...node.settings, ...add(node.settings) } });
      const delay = node === late ? dice.pick([HOUR, 5 * DAY, 8 * DAY, Infinity]) : dice.between(0, HOUR);
      this.edit(at + delay, node.address, isRemoval ? remove : add);
    }
  }

  /** One node gets a different waiting period or different demand, or loses a peer from its config for a while. */
  retune(): void {
    const { dice } = this;
    const { address, settings } = dice.pick(this.nodes);
    const at = dice.chance(0.3) ? 0 : this.moment();
    const waitingPeriod = dice.pick([12 * HOUR, DAY, 3 * DAY]);
    if (dice.chance(0.6)) this.edit(at, address, ({ timers }) => ({ timers: { ...timers, waitingPeriod } }));
    if (dice.chance(0.5)) this.want(this.moment(), address, dice.pick([0, 64, 512]));
    const peer = dice.pick(settings.peers);
    if (!peer || dice.chance(0.6) || !this.reshape(settings.domain, peer.domain)) return;
    this.edit(at, address, ({ peers }) => ({ peers: peers.filter((each) => each !== peer) }));
    this.edit(at + dice.pick([MINUTE, HOUR, DAY]), address, ({ peers }) => ({ peers: [...peers, peer] }));
  }

  /** A new domain joins. Sometimes it cannot reach its neighbour for the first few days. */
  add(): void {
    const node = this.newcomer();
    const links = this.links.slice(-1);
    if (node?.startsAt && this.dice.chance(0.5))
      this.faults.push({
        kind: 'partition',
        at: node.startsAt,
        duration: this.dice.between(3, 6) * DAY,
        links,
        silent: false,
      });
  }

  remove(): void {
    const node = this.dice.pick(this.leaves());
    const peer = node?.settings.peers[0];
    if (peer && this.reshape(node.settings.domain, peer.domain))
      this.retire(this.moment(), node.address, peer.address);
  }

  /** A second machine runs a node's config, and a parent or top-level sibling is told to accept it. */
  copy(): void {
    const { dice } = this;
    const uplinks = this.nodes.flatMap((node) =>
      node.settings.peers
        .filter(({ localRole }) => localRole === (node.settings.pools.length > 0 ? Role.SIBLING : Role.CHILD))
        .map((peer) => ({ node, peer })),
    );
    if (uplinks.length === 0) return;
    const { node, peer } = dice.pick(uplinks);
    if (!this.reshape(node.settings.domain, peer.domain)) return;
    const [address, startsAt] = [`${node.address}-copy`, this.moment()];
    const { settings, share } = node;
    this.attach({ name: address, address, settings, ...(share && { share }), skew: 0, startsAt }, peer);
    if (dice.chance(0.25))
      this.faults.push({
        kind: 'restore',
        at: startsAt,
        node: address,
        from: node.address,
        takenAt: startsAt - MINUTE,
      });
    if (dice.chance(0.6)) this.retire(startsAt + dice.between(0.1, 5) * DAY, address, peer.address);
  }

  /** A domain takes a new ID, and its neighbours' configs are updated one by one. */
  renumber(): void {
    const { dice } = this;
    const parents = this.nodes.filter(({ settings }) =>
      settings.peers.some(({ localRole }) => localRole === Role.PARENT),
    );
    const old = dice.pick([...parents, ...parents, ...this.nodes]).settings.domain;
    if (!this.reshape(old)) return;
    const rename = (domain: typeof old): typeof old => (domain === old ? Number(old) + 400 : domain);
    const at = this.moment() + 2 * DAY;
    for (const { address, settings } of this.nodes) {
      if (
        settings.domain !== old &&
        !settings.peers.some((peer) => [peer.domain, ...peer.parents].includes(old))
      )
        continue;
      this.edit(
        settings.domain === old ? at : at + dice.between(0, 3 * HOUR),
        address,
        ({ domain, peers }) => ({
          domain: rename(domain),
          peers: peers.map((peer) => ({
            ...peer,
            domain: rename(peer.domain),
            parents: peer.parents.map(rename),
          })),
        }),
      );
    }
  }

  restore(): void {
    const { address, settings } = this.dice.pick(this.nodes);
    const at = this.moment() + DAY;
    // A node refuses a backup from another domain ID, so a domain that is renumbered is not restored too.
    if (this.reshape(settings.domain))
      this.faults.push({
        kind: 'restore',
        at,
        node: address,
        from: address,
        takenAt: this.dice.between(0, at),
      });
  }

  /** A node restarts while a neighbour is offline, and the other nodes then want more space. */
  restart(): void {
    const { dice } = this;
    const leaf = dice.pick(this.leaves());
    const node = leaf?.settings.peers[0]?.address ?? dice.pick(this.nodes).address;
    const at = this.moment() + 4 * DAY;
    if (leaf)
      this.faults.push({
        kind: 'stop',
        at: at - 6 * HOUR,
        duration: dice.between(1, 6) * DAY,
        node: leaf.address,
      });
    this.faults.push({ kind: 'stop', at, duration: dice.pick([1, MINUTE, HOUR]), node });
    for (const { address } of this.nodes)
      if (address !== leaf?.address && dice.chance(0.6)) this.want(at + 2 * HOUR, address, 1024);
  }

  /** A clock is off by more than the waiting period, but within `clock-skew`. */
  lag(): void {
    this.change(this.dice.pick(this.nodes), {
      skew: this.dice.pick([-1, -1, 1]) * this.dice.between(2.1, 2.4) * DAY,
    });
  }

  /** A node's clock is wrong by any amount, from its first start, from a restart, or from some moment while it runs. */
  clock(): void {
    const { dice, faults } = this;
    const sizes = [20 * MINUTE, 2 * DAY, 7 * DAY, 7 * DAY, 40 * DAY, YEAR];
    const by = dice.chance(0.3)
      ? dice.pick([DAY - VIRTUAL_EPOCH, 2 ** 32 + YEAR - VIRTUAL_EPOCH])
      : dice.pick([-1, 1]) * dice.pick(sizes);
    const when = dice.pick(['first', 'new', 'restart', 'running'] as const);
    const spec = (when === 'new' && this.newcomer()) || dice.pick(this.nodes);
    const node = spec.address;
    const isFirst = when === 'first' || when === 'new';
    const at = isFirst ? (spec.startsAt ?? 0) : this.moment();
    if (
      faults.some((fault) => fault.kind === 'clock-step' && fault.node === node) ||
      Math.abs(spec.skew) > DAY
    )
      return;
    if (when === 'restart') faults.push({ kind: 'stop', at: at - MINUTE, duration: 2 * MINUTE, node });
    if (isFirst) this.change(spec, { skew: spec.skew + by });
    else faults.push({ kind: 'clock-step', at, node, by });
    if (dice.chance(0.2)) return;
    const mended = at + dice.pick([15 * MINUTE, 3 * HOUR, dice.between(1, 6) * DAY]);
    faults.push({ kind: 'clock-step', at: mended, node, by: -by });
    if (dice.chance(0.4))
      faults.push({ kind: 'stop', at: mended + dice.pick([10, HOUR]), duration: 5, node });
  }

  /** Adds a new domain that starts late, as a sibling of a top-level node or as a child of any node. */
  private newcomer(): NodeSpec | undefined {
    const { dice } = this;
    const host = dice.pick(
      this.nodes.filter(({ settings }) => settings.pools.length > 0 || dice.chance(0.3)),
    );
    const domain = 64600 + this.nodes.length;
    if (!this.reshape(host.settings.domain, domain)) return undefined;
    const isSibling = host.settings.pools.length > 0 && dice.chance(0.7);
    const peer = peerSettings(host, isSibling ? Role.SIBLING : Role.CHILD, []);
    const settings: NodeSettings = {
      ...host.settings,
      domain,
      node: domain * 10,
      pools: isSibling ? host.settings.pools : [],
      demand: [{ addresses: 256, within: MULTICAST[4], purpose: 'local' }],
      peers: [peer],
    };
    const address = `${domain}a`;
    const node = { name: address, address, settings, share: WHOLE, skew: 0, startsAt: this.moment() };
    this.attach(node, peer);
    return node;
  }

  /**
   * Adds a node that starts late, links it to the neighbour that `peer` describes, and reloads that neighbour to accept
   * it.
   */
  private attach(node: NodeSpec & { startsAt: Seconds }, peer: PeerSettings): void {
    this.nodes.push(node);
    this.links.push({ a: node.address, b: peer.address, delay: 0.2 });
    const added = peerSettings(node, oppositeRole(peer.localRole), peer.parents);
    const at = node.startsAt + this.dice.pick([-HOUR, -MINUTE, 5 * MINUTE]);
    this.edit(at, peer.address, ({ peers }) => ({ peers: [...peers, added] }));
  }
}
