import { formatAddress } from '../../../address/text.js';
import { timeJson } from '../../../time/json.js';
import type { Handler } from '../../host/api/router.js';
import type { Daemon } from '../../host/service.js';

export function scopes(daemon: Daemon): Handler<'GET /v1/scopes'> {
  return () =>
    daemon.scopes.all.map(({ first, last, names, ttl, inside, source, zone }) => ({
      first: formatAddress(first),
      last: formatAddress(last),
      names: Object.fromEntries(
        names
          .toSorted((a, b) => Number(b.isDefault) - Number(a.isDefault))
          .map(({ language, name }) => [language, name]),
      ),
      ttl,
      inside: inside.map(formatAddress),
      source,
      zone: zone && {
        id: zone.zoneId,
        big: zone.big,
        origin: zone.origin,
        interface: zone.interface,
        expires: zone.expires === undefined ? undefined : timeJson(zone.expires),
        leased: daemon.scopes.leasable.includes(zone),
      },
    }));
}
