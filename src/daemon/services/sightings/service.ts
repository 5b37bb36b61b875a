import type { Address } from '../../../address/address.js';
import type { SIGHTING_ROUTES } from '../../../api/routes/sighting.js';
import { otherDomainOf } from '../../../masc/foreign.js';
import { Conflicts } from '../../../sightings/conflicts.js';
import type { Facts } from '../../../sightings/rules.js';
import { attachments, subnetMatcher } from '../../../system/udp/interfaces.js';
import type { Seconds } from '../../../time/clock.js';
import type { ApiService, Daemon } from '../../host/service.js';
import { refuse } from '../leases/refusal.js';
import { adoptSightings } from './adopt.js';
import { listHandlers } from './lists.js';
import { reportHandler } from './report.js';
import { Teller } from './tell.js';

const TICK: Seconds = 1;
/** Ethernet addresses that are looked at again in each tick: a few milliseconds of work. */
const ROUND = 1000;

export function openConflicts(daemon: Omit<Daemon, 'conflicts'>): Conflicts {
  return new Conflicts(daemon.sightings, daemon.leases.admission().table.pool.seen, () => factsOf(daemon));
}

function factsOf({ leases, node, config, clock }: Omit<Daemon, 'conflicts'>): Facts {
  const admission = leases.admission();
  const { table } = admission;
  let isNear: ((host: string) => boolean) | undefined;
  const isRunning = (address: Address): boolean =>
    (leases.leaseOf(address)?.start ?? Infinity) <= clock.wall();
  return {
    leaseOf: (address) => table.leaseOf(address),
    leasedOn: (address) => table.pool.takenOn(address).filter(isRunning),
    isOurs: (address) => leases.isLoaded && admission.isOurs(address),
    foreignDomain(address) {
      const other = otherDomainOf({ node, config }, address);
      // A clash is told as one.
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
    return attachments().map(({ host, prefixLength }) => [host, prefixLength]);
  } catch {
    // A sandbox without netlink cannot list its interfaces.
    return [];
  }
}

/** Joins the table to the choice of addresses, and both to the conflicts. */
export function startSightings(daemon: Daemon): ApiService<keyof typeof SIGHTING_ROUTES> {
  const { sightings, conflicts, leases, clock } = daemon;
  const { table } = leases.admission();
  const teller = new Teller(daemon);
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

  conflicts.onNew = (conflict) => teller.conflict(conflict);
  sightings.watcher = {
    changed(address, isSeen) {
      table.pool.see(address, isSeen);
      conflicts.touch(address);
      wake();
    },
    leftOut: (statement) => teller.leftOut(statement),
  };
  table.watcher = {
    changed({ addresses }) {
      if (sightings.size > 0) for (const address of addresses) conflicts.touch(address);
    },
    lastResort: (address) => teller.lastResort(address),
  };
  return {
    handlers: {
      ...listHandlers(daemon),
      'POST /v1/sightings': reportHandler(daemon),
      'POST /v1/sightings/adopt': (body, { by }) => adoptSightings(daemon, body, by).catch(refuse),
    },
    stop() {
      stopped.abort();
      tick.stop();
      sightings.watcher = undefined;
      sightings.stop();
    },
  };
}
