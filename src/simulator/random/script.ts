import { MULTICAST, type Prefix } from '../../address/prefix.js';
import type { Demand, NodeSettings } from '../../masc/settings.js';
import { Role } from '../../masc/wire/claim.js';
import type { Seconds } from '../../time/clock.js';
import { DAY, MINUTE } from '../../time/duration.js';
import type { Fault, LinkSpec, NodeSpec, Scenario } from '../scenario.js';
import type { Dice } from './dice.js';

export const SECOND_POOL: Prefix = { address: 0xefd00000, length: 21 };

export type Edit = (settings: NodeSettings) => Partial<NodeSettings>;

/** Holds the nodes, links and faults of a random scenario while they are being drawn. */
export class Script {
  protected readonly nodes: NodeSpec[];
  protected readonly links: LinkSpec[];
  protected readonly faults: Fault[] = [];
  private readonly edits: { at: Seconds; node: string; edit: Edit }[] = [];
  /**
   * The domains that already take part in a drastic change, such as being renumbered, copied, restored or losing a
   * peer. A scenario gives each domain at most one such change.
   */
  private readonly reshaped = new Set<NodeSettings['domain']>();

  constructor(
    protected readonly dice: Dice,
    { nodes, links }: { nodes: NodeSpec[]; links: LinkSpec[] },
  ) {
    [this.nodes, this.links] = [nodes, links];
  }

  /**
   * Turns the planned edits of nodes' settings into `reload` faults, and returns the nodes, links and faults. Each
   * reload's settings include all earlier edits of that node.
   */
  finish(): Pick<Scenario, 'nodes' | 'links' | 'faults'> {
    const current = new Map(this.nodes.map(({ address, settings }) => [address, settings]));
    for (const { at, node, edit } of this.edits.sort((a, b) => a.at - b.at)) {
      const before = current.get(node) as NodeSettings;
      const settings = { ...before, ...edit(before) };
      current.set(node, settings);
      this.faults.push({ kind: 'reload', at, node, settings });
    }
    return { nodes: this.nodes, links: this.links, faults: this.faults };
  }

  /** Draws the time of a change, which is mostly after the first prefixes have been won and leased from. */
  protected moment(): Seconds {
    return this.dice.between(this.dice.chance(0.2) ? 0.1 : 3, 9) * DAY;
  }

  /**
   * Returns the nodes that can be removed without cutting any other off: those with a single link, which is not to a
   * child.
   */
  protected leaves(): NodeSpec[] {
    return this.nodes.filter(
      ({ address, startsAt, settings: { peers } }) =>
        !startsAt &&
        peers[0]?.localRole !== Role.PARENT &&
        this.links.filter(({ a, b }) => a === address || b === address).length === 1,
    );
  }

  protected reshape(...domains: NodeSettings['domain'][]): boolean {
    if (domains.some((domain) => this.reshaped.has(domain))) return false;
    for (const domain of domains) this.reshaped.add(domain);
    return true;
  }

  protected retire(at: Seconds, node: string, neighbour: string): void {
    this.faults.push({ kind: 'stop', at, duration: Infinity, node });
    this.edit(at + this.dice.pick([MINUTE, DAY]), neighbour, ({ peers }) => ({
      peers: peers.filter(({ address }) => address !== node),
    }));
  }

  protected want(at: Seconds, node: string, addresses: number): void {
    const demand: Demand[] = addresses > 0 ? [{ addresses, within: MULTICAST[4], purpose: 'local' }] : [];
    this.edit(at, node, () => ({ demand }));
  }

  protected edit(at: Seconds, node: string, edit: Edit): void {
    if (at < Infinity) this.edits.push({ at, node, edit });
  }

  /** Changes how a node is set up from the start of the run. */
  protected change(node: NodeSpec, changes: Partial<NodeSpec>): void {
    this.nodes[this.nodes.indexOf(node)] = { ...node, ...changes };
  }
}
