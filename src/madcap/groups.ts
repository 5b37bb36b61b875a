import { type Address, type Family, familyOf } from '../address/address.js';
import { contains, type Range } from '../address/range.js';
import { LOCAL_SCOPE, relativeAddress, type Scope } from '../address/scope.js';

/**
 * The groups on which clients look for servers (RFC 2730 §2.10): that of the IPv4 Local Scope, and that of IPv6 scope
 * 3. LOCAL_TTL limits how far such messages travel.
 */
export const LOCAL_GROUP: Readonly<Record<Family, Address>> = {
  4: serverAddress(LOCAL_SCOPE),
  6: serverAddress({ first: 0xff03n << 112n, last: (0xff04n << 112n) - 1n }),
};
export const LOCAL_TTL = 16;

/** The MADCAP Server Multicast Address of a scope. */
function serverAddress(scope: Range): Address {
  return relativeAddress(scope, 1);
}

function isGlobal({ last }: Range): boolean {
  return typeof last === 'number' ? last >>> 24 !== 239 : ((last >> 112n) & 0xfn) >= 0xen;
}

/**
 * Returns the groups that a server joins. The global scope's group is left out, since no client may send to it (RFC
 * 2730 §2.11).
 */
export function serverGroups(scopes: readonly Scope[], family: Family): Address[] {
  const joined = scopes.filter(
    (scope) => familyOf(scope.first) === family && !isGlobal(scope) && contains(scope, serverAddress(scope)),
  );
  return [...new Set([LOCAL_GROUP[family], ...joined.map(serverAddress)])];
}

/**
 * Returns the scopes that apply to a client whose message arrived on `group`. A client heard on a wide scope's group
 * may be anywhere in that scope, so only that scope and those around it surely apply (RFC 2730 §2.11).
 */
export function scopesHeardOn(group: Address | undefined, scopes: readonly Scope[]): readonly Scope[] {
  if (group === undefined || group === LOCAL_GROUP[familyOf(group)]) return scopes;
  const heard = scopes.filter((scope) => serverAddress(scope) === group);
  return scopes.filter(
    (scope) => isGlobal(scope) || heard.some((own) => own === scope || own.inside.includes(scope.first)),
  );
}
