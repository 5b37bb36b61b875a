import { covers, overlaps, type Prefix, sizeOf } from '../../address/prefix.js';
import { checkPolicy } from '../../config/sections/policy.js';
import { checkSpace, usesIPv4 } from '../../config/sections/space.js';
import { checkTimers } from '../../config/sections/timers.js';
import { type Report, under } from '../../config/yaml/read.js';
import type { Domain } from './domains.js';
import { LIMITS, type ScenarioKeys } from './schema.js';

/** Reports the settings in a scenario file that are well formed, but cannot work. */
export function checkScenario(keys: ScenarioKeys, domains: readonly Domain[], report: Report): void {
  const { pools } = keys;
  checkTimers(keys.timers, under(report, 'timers'));
  checkSpace({ pools }, true, report);
  if (pools.length === 0) {
    report(['pools'], 'expected the space that the top-level domains share, such as 239.0.0.0/8');
    return;
  }
  for (const domain of new Map(domains.map((each) => [each.entry, each])).values()) {
    const { demand, exclude, policy, id } = domain.entry;
    const here = under(report, ...domain.path);
    checkSpace({ pools, demand, exclude }, true, (path, message) => {
      if (path[0] !== 'pools') here(path, message);
    });
    checkPolicy(policy, 'child', under(here, 'policy'));
    if (domain.parents.length === 0 && Object.keys(policy).length > 0)
      here(['policy'], 'expected only for a domain with parents, since it is they who apply it');
    if (typeof id === 'bigint' && usesIPv4({ pools }))
      here(['id'], 'expected at most 32 bits, since the pools have IPv4 space');
    if (domain.entry.timers) checkTimers({ ...keys.timers, ...domain.entry.timers }, under(here, 'timers'));
    if (domain.entry.pools) checkOwnPools(domain, domain.entry.pools, keys, here);
    if (domain.entry.starts >= keys.duration) here(['starts'], 'expected a time before the end of the run');
    if (domain.entry.leases && domain.entry.load) here(['leases'], 'expected either "leases" or "load"');
    if (domain.entry.ranges.length > 0 && !domain.entry.leases)
      here(['ranges'], 'expected only beside "leases: true"');
    checkLoad(domain, keys, under(here, 'load'));
  }
  const requests = domains.reduce(
    (sum, { entry: { load } }) =>
      load
        ? sum + Math.max(0, Math.min(load.until ?? Infinity, keys.duration) - load.from) / mean(load.every)
        : sum,
    0,
  );
  if (requests > LIMITS.requests && requests < Infinity) {
    const got = Math.round(requests);
    report(['duration'], `expected at most ${LIMITS.requests} requests in a run, but the loads make ${got}`);
  }
}

/** Checks a domain's own `pools`. They must lie inside the file's pools, since the report measures against those. */
export function checkOwnPools(
  domain: Domain,
  own: readonly Prefix[],
  { pools }: ScenarioKeys,
  report: Report,
): void {
  if (domain.parents.length > 0)
    report(['pools'], `expected only at the top level, but ${domain.name} has a parent`);
  else if (own.length === 0 || !own.every((each) => pools.some((pool) => covers(pool, each))))
    report(['pools'], 'expected one or more prefixes inside the "pools" at the top of the file');
  else checkSpace({ pools: [...own] }, true, report);
}

function checkLoad({ entry: { load } }: Domain, { pools, duration }: ScenarioKeys, report: Report): void {
  if (!load) return;
  const { every, within, addresses, from, until = Infinity } = load;
  const [shortest = Infinity, longest = shortest] = every;
  if (every.length === 0 || every.length > 2 || shortest > longest)
    report(['every'], 'expected one interval, or the shortest and the longest, as in [1h, 95h]');
  else if (load.lifetime / mean(every) > LIMITS.blocks)
    report(
      ['every'],
      `expected at most ${LIMITS.blocks} blocks in use at once; ask for larger ones less often`,
    );
  if (from >= Math.min(until, duration))
    report(['from'], 'expected a time before "until" and the end of the run');
  const reachable = pools.filter((pool) => overlaps(pool, within));
  if (reachable.length === 0) report(['within'], 'expected a range that overlaps a pool');
  else if (reachable.every((pool) => addresses > Math.min(sizeOf(pool), sizeOf(within))))
    report(['addresses'], 'expected a block that fits in a pool');
}

function mean([shortest = Infinity, longest = shortest]: readonly number[]): number {
  return (shortest + longest) / 2;
}
