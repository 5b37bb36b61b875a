import { formatAddress } from '../../../address/text.js';
import type { Daemon } from '../../service.js';
import { get, type Route } from '../router.js';

export function scopes(daemon: Daemon): Route {
  return get('scopes', () =>
    daemon.config.scopes.map(({ first, last, names, ttl, inside }) => ({
      first: formatAddress(first),
      last: formatAddress(last),
      names: Object.fromEntries(names.map(({ language, name }) => [language, name])),
      ttl,
      inside: inside.map(formatAddress),
    })),
  );
}
