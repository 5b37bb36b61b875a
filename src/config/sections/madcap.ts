import type { z } from 'zod';
import type { Prefix } from '../../address/prefix.js';
import { DEFAULT_MADCAP, type MadcapSettings } from '../../madcap/server/settings.js';
import { MADCAP_PORT } from '../../madcap/wire/message.js';
import { DAY, HOUR } from '../../time/duration.js';
import type { Endpoint } from '../hosts.js';
import { endpoint, isWildcard } from '../hosts.js';
import { duration, subnet, wholeNumber, wholeSeconds } from '../values.js';
import type { Draft, Report } from '../yaml/read.js';
import { mapping, oneOrMore, scalar } from '../yaml/shapes.js';

export interface MadcapConfig extends MadcapSettings {
  readonly listen: readonly Required<Endpoint>[];
  /** `allow` lists the subnets whose clients are served. If it is undefined, every client is served. */
  readonly allow: readonly Prefix[] | undefined;
}

export const madcapSchema = mapping({
  listen: oneOrMore(endpoint(MADCAP_PORT)),
  allow: oneOrMore(subnet).optional(),
  'max-leases-per-client': wholeNumber('a number of leases from 1 to 10000000', 1, 10_000_000).default(
    DEFAULT_MADCAP.maxLeasesPerClient,
  ),
  'clock-skew': duration(30 * DAY).default(DEFAULT_MADCAP.clockSkew),
  'extra-allocation-time': scalar(
    'a duration such as 30s, 10m or 1h, in whole seconds from 0 to 30d',
    (text) => wholeSeconds(text, 0, 30 * DAY),
  ).default(DEFAULT_MADCAP.extraAllocationTime),
  'offer-hold': duration(HOUR).default(DEFAULT_MADCAP.offerHold),
}).optional();
type Keys = z.output<typeof madcapSchema>;

export function checkMadcap({ listen, allow }: Draft<NonNullable<Keys>>, report: Report): void {
  if (listen?.length === 0) report(['listen'], 'expected at least one address');
  if (allow?.length === 0)
    report(['allow'], 'expected at least one subnet; leave the key out to serve any client');
  listen?.forEach((one, index) => {
    if (!one) return;
    if (one.host === undefined || isWildcard(one.host))
      report(
        ['listen', index],
        "expected one of this host's addresses, not a wildcard: it is the Server Identifier",
      );
    else if (listen.slice(0, index).some((other) => other?.host === one.host && other?.port === one.port))
      report(['listen', index], 'expected each address and port once');
  });
}

export function toMadcap(keys: Keys): MadcapConfig | undefined {
  return (
    keys && {
      listen: keys.listen.flatMap(({ host, port }) => (host ? [{ host, port }] : [])),
      allow: keys.allow,
      maxLeasesPerClient: keys['max-leases-per-client'],
      clockSkew: keys['clock-skew'],
      extraAllocationTime: keys['extra-allocation-time'],
      offerHold: keys['offer-hold'],
    }
  );
}
