import type { Address } from '../../address/address.js';
import type { Identifier } from '../../address/identifier.js';
import { Role } from '../../masc/wire/claim.js';
import type { Daemon } from '../service.js';

/** The innermost other domain that holds a group. A parent does not count: all of our space lies in its. */
export function otherDomainOf(
  { node, config }: Pick<Daemon, 'node' | 'config'>,
  address: Address,
): { domain: Identifier; isClash: boolean } | undefined {
  const holders = node.holders(address).filter(({ role, pending }) => role !== Role.PARENT && !pending);
  const others = holders.filter(({ domain }) => domain !== config.masc.domain);
  const holder = others.findLast(({ role }) => role === Role.CHILD) ?? others.at(-1);
  return (
    holder && { domain: holder.domain, isClash: holder.role !== Role.CHILD && others.length < holders.length }
  );
}
