import type { z } from 'zod';
import type { Identifier } from '../../address/identifier.js';
import { boundedWith } from '../../address/ipv6-scope.js';
import { prefixesOf } from '../../address/range.js';
import type { Scope } from '../../address/scope.js';
import { formatDomain, parseIdentifier } from '../../address/text.js';
import { DEFAULT_MAX_CLAIMS, MASC_PORT, type PeerSettings, TLD_ID } from '../../masc/settings.js';
import { oppositeRole, ROLE_NAMES, type Role, type RoleName } from '../../masc/wire/claim.js';
import type { Seconds } from '../../time/clock.js';
import type { Endpoint } from '../hosts.js';
import { host, isIPv6, port } from '../hosts.js';
import { flag, identifier, wholeNumber } from '../values.js';
import { type Draft, type Report, under } from '../yaml/read.js';
import { choice, list, mapping, oneOrMore, scalar } from '../yaml/shapes.js';
import { checkPolicy, policySchema, toPolicy } from './policy.js';
import { rangesNamed, scopeReference } from './scopes.js';
import { holdTime } from './timers.js';
import { checkTls, checkTlsFiles, tlsSchema } from './tls.js';

export const domainSchema = scalar('a number other than 0 (64512, AS64512, 1.10) or an address', (text) => {
  const id = parseIdentifier(text);
  return id === TLD_ID ? undefined : id;
});

const name = scalar('a name of 1 to 64 printable characters', (text) =>
  /^[^\p{Cc}\p{Bidi_Control}]{1,64}$/u.test(text) ? text : undefined,
);

const peerSchema = mapping({
  address: host,
  role: choice(ROLE_NAMES),
  domain: domainSchema.optional(),
  name: name.optional(),
  port: port.default(MASC_PORT),
  node: identifier.optional(),
  passive: flag.default(false),
  'hold-time': holdTime.optional(),
  'local-address': host.optional(),
  parent: oneOrMore(identifier).default([]),
  'max-claims': wholeNumber(
    'a number of claims in plain digits, 1 or more',
    1,
    Number.MAX_SAFE_INTEGER,
  ).default(DEFAULT_MAX_CLAIMS),
  beyond: oneOrMore(scopeReference).default([]),
  policy: policySchema,
  tls: tlsSchema,
});

export const peersSchema = list(peerSchema).default([]);

type Peer = z.output<typeof peerSchema>;
type Local = Draft<{ domain: Identifier; node: Identifier; listen: Endpoint[]; peers: Peer[] }>;

export function toPeer(
  peer: Peer,
  localDomain: Identifier,
  defaultHoldTime: Seconds,
  scopes: readonly Scope[],
): PeerSettings {
  const beyond = peer.beyond
    .flatMap((scope) => rangesNamed(scope, scopes))
    .flatMap(prefixesOf)
    .flatMap(boundedWith);
  return {
    address: peer.address,
    port: peer.port,
    ...(peer.name !== undefined && { name: peer.name }),
    // The config file names the peer's role, whereas RFC 2909 and the settings name this node's role towards the peer.
    localRole: oppositeRole(ROLE_NAMES.indexOf(peer.role) as Role),
    domain: peer.domain ?? localDomain,
    ...(peer.node !== undefined && { node: peer.node }),
    passive: peer.passive,
    holdTime: peer['hold-time'] ?? defaultHoldTime,
    parents: [...new Set(peer.parent)],
    ...(beyond.length > 0 && { beyond }),
    maxClaims: peer['max-claims'],
    policy: toPolicy(peer.policy),
  };
}

/**
 * Returns whether some peer has the role or might have it. A peer whose `role` value was refused might have any role.
 */
export function mayHaveRole({ peers }: Local, role: RoleName): boolean {
  return peers?.some((peer) => (peer?.role ?? role) === role) ?? true;
}

/** Checks the `peers` section, including the TLS files that it names. Relative paths start at the folder of `file`. */
export function checkPeers(local: Local, report: Report, file: string): void {
  const peers = local.peers ?? [];
  const parents = peers.filter((peer) => (peer?.role ?? 'parent') === 'parent').map((peer) => peer?.domain);
  // The config shows all of the domain's parents only if there is no internal peer (another node of this domain), since
  // such a peer may have parents that this node has no link to.
  const knowsParents = !mayHaveRole(local, 'internal') && !parents.includes(undefined);
  const taken = { address: new Set<string>(), name: new Set<string>() };
  const roles = new Map<Identifier, RoleName>();

  for (const [index, peer] of peers.entries()) {
    if (!peer) continue;
    const here = under(report, index);
    for (const key of ['address', 'name'] as const) {
      const value = peer[key];
      if (value === undefined) continue;
      if (taken[key].has(value)) here([key], `duplicate peer ${value}; expected each ${key} once`);
      taken[key].add(value);
    }
    if (peer.domain !== undefined && peer.domain !== local.domain && peer.role && peer.role !== 'internal') {
      const role = roles.get(peer.domain) ?? peer.role;
      roles.set(peer.domain, role);
      if (role !== peer.role)
        here(['role'], `expected ${role}, as for the earlier peer of domain ${formatDomain(peer.domain)}`);
    }
    checkIdentity(peer, local, here);
    checkAddresses(peer, local, here);
    checkCommonParents(peer, knowsParents ? parents : undefined, under(here, 'parent'));
    checkPolicy(peer.policy ?? {}, peer.role, under(here, 'policy'));
    if (peer.tls) checkTls(peer.tls, under(here, 'tls'));
    if (peer.tls) checkTlsFiles(peer.tls, file, under(here, 'tls'));
  }
}

function checkIdentity(peer: Draft<Peer>, local: Local, report: Report): void {
  const { role, domain, node } = peer;
  if (node !== undefined && node === local.node)
    report(['node'], "expected the peer's identifier, got this node's own");
  if (!role) return;
  if (role !== 'internal' && domain === undefined) report(['domain'], `expected the domain of this ${role}`);
  if (
    domain === undefined ||
    local.domain === undefined ||
    (role === 'internal') === (domain === local.domain)
  )
    return;
  const own = formatDomain(local.domain);
  report(
    ['domain'],
    role === 'internal'
      ? `expected the local domain, ${own}, for an internal peer`
      : `expected another domain than the local ${own} for a ${role}; a node of this domain has the role internal`,
  );
}

function checkAddresses(peer: Draft<Peer>, { listen = [] }: Local, report: Report): void {
  const { address, 'local-address': source } = peer;
  if (!address) return;
  const family = isIPv6(address) ? 'IPv6' : 'IPv4';
  if (source && isIPv6(source) !== isIPv6(address))
    report(['local-address'], `expected an ${family} address, like the peer's`);
  if (!peer.passive && listen.some((one) => one?.host === address && one.port === peer.port)) {
    report(['address'], 'expected another node, got the address and port that this one listens on');
  }
  if (
    peer.passive &&
    listen.length > 0 &&
    listen.every((one) => one?.host && isIPv6(one.host) !== isIPv6(address))
  ) {
    report(['passive'], `this peer could never connect; expected an ${family} address under "listen"`);
  }
}

function checkCommonParents(
  { role = 'sibling', parent = [] }: Draft<Peer>,
  known: readonly (Identifier | undefined)[] | undefined,
  report: Report,
): void {
  if (role !== 'sibling') {
    if (parent.length > 0) report([], `expected only for a sibling, but this peer's role is ${role}`);
    return;
  }
  for (const [index, id] of parent.entries()) {
    if (id === undefined || id === TLD_ID || !known || known.includes(id)) continue;
    report([index], `expected the domain of a parent peer, or 0 for the pools, got ${formatDomain(id)}`);
  }
}
