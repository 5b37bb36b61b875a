import { offset } from '../../address/address.js';
import { covers, MULTICAST, type Prefix, prefixAt, samePrefix, sizeOf } from '../../address/prefix.js';
import { formatAddress, formatDomain, formatPrefix } from '../../address/text.js';
import type { MascNode } from '../../masc/node.js';
import { type Claim, Role } from '../../masc/wire/claim.js';
import type { Seconds } from '../../time/clock.js';
import { allSettings, amnesias, dependants, faultsAt, restricts } from '../history.js';
import type { Holder, Holders } from '../leasing/holders.js';
import type { Member } from '../member.js';
import type { Scenario } from '../scenario.js';
import { VIRTUAL_EPOCH, type VirtualTime } from '../virtual-clock.js';
import type { Conditions } from './conditions.js';
import type { DemandChecks } from './demand.js';
import { parentsGone } from './excuses.js';
import type { Ledger } from './ledger.js';
import { spanOf } from './spans.js';

/** The most blocks that are tried when looking for other room that a claim could have used. */
const MOST_BLOCKS = 256;

/**
 * Checks what becomes of space whose holder has vanished. Each check returns the first fault that it finds, in words.
 */
export class LapseChecks {
  /** For each kept lease, the nodes that knew its address to be another domain's when it was granted. */
  private readonly witnesses = new Map<string, { member: Member; isBelow: boolean }[]>();
  /**
   * Whether every domain may place its claims anywhere. A policy, a range or a demand could tie a claim to one place.
   */
  private readonly isFreeToChoose: boolean;

  constructor(
    private readonly scenario: Scenario,
    private readonly conditions: Conditions,
    private readonly members: readonly Member[],
    private readonly holders: Holders,
    private readonly time: VirtualTime,
  ) {
    const isAnywhere = (within: Prefix): boolean =>
      Object.values(MULTICAST).some((all) => samePrefix(all, within));
    this.isFreeToChoose =
      scenario.nodes.every(({ ranges, load }) => !ranges?.length && (!load || isAnywhere(load.within))) &&
      allSettings(scenario).every(
        (settings) =>
          !restricts(settings) &&
          settings.demand.every((each) => 'within' in each && isAnywhere(each.within)),
      );
  }

  granted({ id, address, isKept }: Holder): void {
    if (!isKept || !this.isFreeToChoose) return;
    const witnesses = this.members.flatMap((member) =>
      (member.machine.masc?.holders(address) ?? [])
        .filter(
          ({ pending, role, domain }) =>
            !pending && role !== Role.PARENT && domain !== member.machine.settings.domain,
        )
        .map(({ role }) => ({ member, isBelow: role === Role.CHILD })),
    );
    this.witnesses.set(id, witnesses);
  }

  /**
   * Describes a claim on an address that the claiming node knew another domain to use, if there was other room for it.
   */
  needless(member: Member, claim: Claim): string | undefined {
    const { scenario } = this;
    const { spec, machine } = member;
    if (!this.isFreeToChoose) return undefined;
    const victim = this.holders.active.find(
      ({ id, address, server, granted }) =>
        covers(claim, prefixAt(address)) &&
        this.witnesses
          .get(id)
          ?.some((witness) => witness.member === member && witness.isBelow === (claim.role === Role.CHILD)) &&
        // A domain may claim from above what its descendants use, since it wins that back for them. It may also take
        // for local use what a sibling once leased, since it cannot know which of the sibling's addresses were in use.
        // So a claim for local use is checked only against holders in or below the domain, and any other claim only
        // against holders elsewhere.
        (claim.role === Role.CHILD) === dependants(scenario, spec).has(server) &&
        !this.hasForgotten(spec.address, granted) &&
        !this.hasForgotten(server, granted),
    );
    // An operator who removes or renumbers a domain, and then forgets it, frees the space beneath it.
    if (
      victim &&
      parentsGone(scenario, this.conditions).some(
        (gone) => gone.start <= this.time.now && gone.covers(victim),
      )
    )
      return undefined;
    const room = victim && machine.masc && this.roomBeside(member, machine.masc, claim);
    return (
      room &&
      `${spec.name} claims ${formatPrefix(claim)}, where ${victim.server} has ${formatAddress(victim.address)} on air, although ${formatPrefix(room)} is free`
    );
  }

  /**
   * Describes a lapsed prefix (one that ran out, and is kept for its former holder) that is still kept after `age`
   * seconds, although its holder could have won it back or given it up.
   */
  lingering(ledger: Ledger, demand: DemandChecks, age: Seconds): string | undefined {
    const views = [...ledger.views.values()];
    for (const { spec, machine } of this.members) {
      const lapse = Object.values(MULTICAST)
        .flatMap((all) => machine.masc?.lapsed(all) ?? [])
        .find(
          (each) =>
            each.since < VIRTUAL_EPOCH + this.time.now - age &&
            demand.isInPool(spanOf(each)) &&
            !views.some((view) => view.domain === each.domain && demand.isRestricted(view)),
        );
      if (lapse)
        return `${spec.name} still keeps ${formatPrefix(lapse)} for domain ${formatDomain(lapse.domain)}`;
    }
    return undefined;
  }

  private hasForgotten(address: string, since: Seconds): boolean {
    const { scenario, time } = this;
    const upgrades = faultsAt(scenario, address, 'upgrade').map(({ at }) => at);
    return scenario.nodes
      .flatMap((node) => (node.address === address ? [...amnesias(scenario, node), ...upgrades] : []))
      .some((at) => since <= at && at <= time.now);
  }

  /**
   * Finds a block of the claim's size, in the same pool or in the same prefix of the parent, that no domain holds or
   * wants as far as the node knows.
   */
  private roomBeside({ machine }: Member, node: MascNode, claim: Claim): Prefix | undefined {
    const { pools, domain } = machine.settings;
    const isOffer = ({ role, domain: holder }: { role: Role; domain: unknown }): boolean =>
      role === Role.PARENT || (claim.role === Role.CHILD && holder === domain && role !== Role.CHILD);
    const offers = node.holders(claim).filter((each) => isOffer(each) && !each.pending);
    const whole = [...offers, ...(claim.role === Role.CHILD ? [] : pools)].find((each) =>
      covers(each, claim),
    );
    const count = whole ? Math.min(sizeOf(whole) / sizeOf(claim), MOST_BLOCKS) : 0;
    for (let index = 0; whole && index < count; index++) {
      const block = { address: offset(whole.address, index * sizeOf(claim)), length: claim.length };
      if (
        !samePrefix(block, claim) &&
        node.holders(block).every((each) => isOffer(each) && !each.deprecated) &&
        node.lapsed(block).length === 0 &&
        !this.holders.active.some(({ address }) => covers(block, prefixAt(address)))
      )
        return block;
    }
    return undefined;
  }
}
