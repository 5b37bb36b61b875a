// Decides which addresses NMOS calls may go to. Host names are resolved here and nowhere else, so the address that was
// checked is the address that is called.

import { lookup } from 'node:dns/promises';
import { isIP, type LookupFunction } from 'node:net';
import { canonicalHost } from '../../../../address/text.js';
import { isWildcard } from '../../../../config/hosts.js';
import { inNetworks, literalOf, type NmosConfig } from '../../../../config/sections/nmos.js';
import { oneLine } from '../../../../nmos/resources.js';
import { BoundedMap } from '../../../../time/bounded-map.js';
import { CallError } from './errors.js';

export type Resolve = (name: string) => Promise<string[]>;

const NAME_LIFE_MS = 30_000;
const RESOLVE_MS = 5000;
const MAX_NAMES = 10_000;

const systemResolve: Resolve = async (name) =>
  (await lookup(name, { all: true })).map(({ address }) => address);

/**
 * Parses an untrusted URL, such as one from a registry or device. `scheme` is `http` or `ws`, and also allows `https`
 * or `wss`.
 */
export function urlOf(text: string, scheme: 'http' | 'ws', base?: URL): URL {
  const url = text.length <= 4096 && URL.canParse(text, base?.href) ? new URL(text, base) : undefined;
  if (!url || ![`${scheme}:`, `${scheme}s:`].includes(url.protocol) || url.hostname.length > 253)
    throw new CallError(`refused a link that is not a ${scheme}:// or ${scheme}s:// URL`);
  if (url.username || url.password)
    throw new CallError(`refused a link to ${url.host} that holds a user or password`);
  return url;
}

export const isSecure = ({ protocol }: URL): boolean => protocol === 'https:' || protocol === 'wss:';

interface Name {
  /** The addresses of the host name, which are empty if the name could not be resolved. */
  addresses: Promise<string[]>;
  /**
   * When the name must be resolved again, in milliseconds of `performance.now()`. It is Infinity while a lookup is
   * under way.
   */
  staleAt: number;
}

export class Guard {
  private readonly registries: URL[];
  private readonly names = new BoundedMap<string, Name>(MAX_NAMES, 'drop-all');

  constructor(
    private readonly config: Pick<NmosConfig, 'registries' | 'networks'>,
    private readonly resolve: Resolve = systemResolve,
  ) {
    this.registries = config.registries.map((url) => new URL(url));
  }

  /**
   * Returns the `lookup` function for a connection to `url`, which gives only the host's allowed addresses. Rejects if
   * the host has none.
   */
  async pin(url: URL): Promise<LookupFunction> {
    const all = await this.addressesOf(url);
    if (all.length === 0) throw new CallError(`cannot resolve the name ${oneLine(url.hostname)}`);
    let allowed = this.registries.some(({ hostname }) => hostname === url.hostname)
      ? all
      : all.filter((address) => !isWildcard(address) && inNetworks(address, this.config.networks));
    if (allowed.length === 0) {
      const own = (await Promise.all(this.registries.map((one) => this.addressesOf(one)))).flat();
      allowed = all.filter((address) => own.includes(address));
    }
    const [first] = allowed;
    if (first === undefined) {
      const who = literalOf(url) ?? `${url.hostname} (${all[0]})`;
      throw new CallError(`${who} is outside nmos.networks, so it was not called`);
    }
    const pinned = allowed.map((address) => ({ address, family: isIP(address) }));
    // The callback is deferred, as the real resolver's is, because the socket does not have its listeners yet.
    return (_name, options, done) =>
      setImmediate(() => (options.all ? done(null, pinned) : done(null, first, isIP(first))));
  }

  private async addressesOf(url: URL): Promise<string[]> {
    const literal = literalOf(url);
    if (literal) return [literal];
    const { hostname } = url;
    const known = this.names.get(hostname);
    if (known && performance.now() < known.staleAt) return known.addresses;

    const old = known?.addresses;
    const answer = this.resolve(hostname)
      .then((addresses) => addresses.map(canonicalHost))
      .catch((): string[] => []);
    const late = new Promise<string[]>((done) => setTimeout(done, RESOLVE_MS, []).unref());
    // A name that resolved before keeps its old addresses during the new lookup. The system resolves only a few names
    // at a time, so the call would otherwise wait behind names that do not resolve.
    const addresses = Promise.resolve(old).then((last) =>
      last?.length ? last : Promise.race([answer, late]),
    );
    const name: Name = { addresses, staleAt: Infinity };
    this.names.set(hostname, name);
    void answer.then((found) => {
      if (found.length > 0) name.addresses = answer;
      name.staleAt = performance.now() + (found.length > 0 ? NAME_LIFE_MS : RESOLVE_MS);
    });
    return addresses;
  }
}
