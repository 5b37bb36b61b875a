import type { Address } from '../../../address/address.js';
import { otherDomainOf } from '../../../masc/foreign.js';
import { Conflicts } from '../../../sightings/conflicts.js';
import type { Facts } from '../../../sightings/rules.js';
import { SightingTable } from '../../../sightings/table.js';
import { interfaceAddresses, subnetMatcher } from '../../../system/udp/interfaces.js';
import type { Seconds } from '../../../time/clock.js';
import type { Daemon, Running, Service } from '../../host/service.js';
import { refuse } from '../leases/refusal.js';
import { adoptSightings } from './adopt.js';
import { listHandlers } from './lists.js';
import { reportHandler } from './report.js';
import { Reporter } from './reporter.js';

const TICK: Seconds = 1;
/**
 * Conflicts are looked for among the groups that map to the same Ethernet address. Each tick checks this many Ethernet
 * addresses again, in rotation, which takes a few milliseconds.
 */
const ROUND = 1000;

type Kind = 'conflicts' | 'sightings-full';

/**
 * Keeps the table of groups that are seen in use, steers new leases away from those groups, and finds their conflicts.
 */
export const sightingsService: Service<Kind> = {
  problems: { conflicts: 'warning', 'sightings-full': 'warning' },
  load: () => start,
};

function factsOf({ leases, node, config, clock }: Daemon): Facts {
  const admission = leases.admission();
  let isNear: ((host: string) => boolean) | undefined;
  const isRunning = (address: Address): boolean =>
    (leases.leaseOf(address)?.start ?? Infinity) <= clock.wall();
  return {
    leaseOf: (address) => leases.holderOf(address),
    leasedOn: (address) => leases.seen.takenOn(address).filter(isRunning),
    isOurs: (address) => leases.isLoaded && admission.isOurs(address),
    foreignDomain(address) {
      const other = otherDomainOf({ node, config }, address);
      // If both this domain and another hold the address, that is reported as a MASC clash, and not again as a
      // conflict.
      return other?.isClash ? undefined : other?.domain;
    },
    isNear(host) {
      isNear ??= subnetMatcher(subnets());
      return isNear(host);
    },
  };
}

function subnets(): [host: string, length: number][] {
  try {
    return interfaceAddresses().map(({ host, prefixLength }) => [host, prefixLength]);
  } catch {
    // A daemon in a sandbox without netlink cannot list its interfaces, and so knows no local subnets.
    return [];
  }
}

function start(daemon: Daemon): Running<Kind> {
  const { leases, clock } = daemon;
  const sightings = new SightingTable(clock);
  const conflicts = new Conflicts(sightings, leases.seen.byEthernet, () => factsOf(daemon));
  daemon.sightings = sightings;
  daemon.conflicts = conflicts;
  const reporter = new Reporter(daemon);
  const stopped = new AbortController();
  const tick = clock.timer(async () => {
    conflicts.markStale(ROUND);
    try {
      await leases.pace().run(conflicts.update(), stopped.signal);
    } catch (error) {
      if (!stopped.signal.aborted) throw error;
    }
    if (!stopped.signal.aborted && (sightings.size > 0 || conflicts.isStale)) wake();
  });
  const wake = (): void => {
    if (!tick.running) tick.start(TICK);
  };

  conflicts.onNew = (conflict) => reporter.conflict(conflict);
  sightings.watcher = {
    changed(address, isSeen) {
      leases.seen.mark(address, isSeen);
      conflicts.touch(address);
      wake();
    },
    leftOut: (statement) => reporter.leftOut(statement),
  };
  leases.seen.watch({
    changed({ addresses }) {
      if (sightings.size > 0) for (const address of addresses) conflicts.touch(address);
    },
    lastResort: (address) => reporter.lastResort(address),
  });
  return {
    handlers: {
      ...listHandlers(daemon),
      'POST /v1/sightings': reportHandler(daemon),
      'POST /v1/sightings/adopt': (body, { by }) => adoptSightings(daemon, body, by).catch(refuse),
    },
    problems: () => reporter.problems(),
    metrics: () => reporter.metrics(),
    stop() {
      stopped.abort();
      tick.stop();
      sightings.watcher = undefined;
      sightings.stop();
    },
  };
}
