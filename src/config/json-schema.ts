import { configSchema } from './schema.js';
import { toJsonSchema } from './yaml/json-schema.js';

/** For an editor's tooltips. A key that is not here has its section's. */
const MEANINGS: Readonly<Record<string, string>> = {
  '': 'The config file of mascd. `mascd --check` also checks the values, and that they fit together.',
  domain: "This domain's identifier, usually its AS number.",
  node: "This node's identifier, unique to it.",
  listen: 'Where peers reach this node. By default every address, on port 2587.',
  'state-dir': 'Where claims are kept across restarts.',
  'control-socket': 'The Unix socket for mascctl.',
  'log-level': 'The least severe events to log.',
  'log-format': 'JSON lines or plain sentences. auto is text on a terminal, and json elsewhere.',
  pools: 'Space that this top-level domain shares with its siblings.',
  demand: 'What this domain wants: each item has either addresses or prefix.',
  'demand.within': 'Where to find the addresses, which also picks the family.',
  'demand.prefix': 'Exactly this prefix, for space that is in service already.',
  'demand.for': 'With children, the space is managed but not allocated locally.',
  exclude: 'Prefixes that are never claimed for local use, and never leased.',
  'win-by': 'How a claim is won: by waiting, by confirmation from the nodes that arbitrate it, or by either.',
  'clash-resolution': 'With manual, a clash is left to the operator.',
  'former-parents': 'Parent domains that this one is leaving: their prefixes are not renewed.',
  peers: 'The nodes to talk to; any other address is refused.',
  'peers.role': 'What the peer is to this node.',
  'peers.domain': "The peer's domain; required unless it is internal.",
  'peers.name': 'A unique label.',
  'peers.port': 'The port to call.',
  'peers.node': 'Refuse a peer with another node identifier.',
  'peers.passive': "Never call; wait for the peer's call.",
  'peers.hold-time': 'The silence that ends a session with this peer.',
  'peers.local-address': 'The address to call from.',
  'peers.parent': 'For a sibling: the domains of the common parents; 0 stands for the pools.',
  'peers.max-claims': 'The most claims to keep from this peer.',
  'peers.beyond': 'Scopes whose boundary lies between this node and the peer.',
  'peers.policy': 'What to refuse from this peer.',
  'peers.tls': 'Mutual TLS with this peer.',
  timers: 'The pace of the protocol.',
  'timers.waiting-period': 'How long a claim must stand to be won.',
  'timers.initiate-claim-delay': 'The longest random wait before a claim goes out.',
  'timers.hold-time': 'The silence that ends a session.',
  'timers.connect-retry': 'The time between calls to a peer.',
  'timers.idle-hold': 'The first back-off after an error.',
  'timers.clock-skew': "How far the nodes' clocks may differ.",
  'timers.claim-lifetime': 'The lifetime to ask for.',
  'timers.renew-interval': 'The time between renewals.',
  leases: 'Leases of single addresses.',
  'leases.ranges': 'Space to lease from without MASC.',
  'leases.database': "A PostgreSQL store that all of the domain's servers share.",
  'leases.shares': "The node IDs of all of the domain's servers, if each keeps its own store.",
  'leases.max-time': 'The longest lease.',
  'leases.history': 'How long the history of leases is kept.',
  scopes: 'The administrative scopes, smallest first.',
  'scopes.inside': 'The names of the scopes that this one nests in.',
  mzap: 'Learns and announces scope zones.',
  madcap: 'The MADCAP server.',
  http: 'Metrics and the API over TCP.',
  'http.tokens': 'Named tokens, each with a role and a file.',
  'http.tls': 'Serves HTTPS instead of HTTP.',
  'http.token-file': 'A file with the token that the API needs on this port.',
  grib: 'Announces managed space into BGP.',
  'grib.frr': "Announces through FRR's bgpd.",
  'grib.hook': 'A program to run on each change, then its arguments.',
};

function meaningOf(path: readonly string[]): string | undefined {
  return MEANINGS[path.join('.')] ?? (path.length > 1 ? meaningOf(path.slice(0, -1)) : undefined);
}

/** The text of config/mascd.schema.json. */
export function configJsonSchema(): string {
  return `${JSON.stringify({ title: 'mascd', ...toJsonSchema(configSchema, meaningOf) }, undefined, 2)}\n`;
}
