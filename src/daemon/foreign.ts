// Which other domain holds an address.
import type { Address } from '../address/address.js';
import type { Prefix } from '../address/prefix.js';
import { formatDomain } from '../address/text.js';
import type { Holder } from '../masc/views.js';
import { Role } from '../masc/wire/claim.js';
import type { Daemon } from './service.js';

export type Neighbours = Pick<Daemon, 'node' | 'config'>;

/** A parent's managed space is left out: it is there to be claimed from. */
export function foreignHolders(target: Prefix | Address, { node, config }: Neighbours): Holder[] {
  return node
    .holders(target)
    .filter(({ domain, role, pending }) => domain !== config.masc.domain && role !== Role.PARENT && !pending);
}

export function foreignDomain(address: Address, daemon: Neighbours): string | undefined {
  const holder = foreignHolders(address, daemon).at(-1);
  return holder && formatDomain(holder.domain);
}
