import { formatPrefix, parsePrefix } from '../../../src/address/text.js';
import { DAY, Lab, POOL } from '../lab.js';

export const YEAR = 365 * DAY;
export const exactly = (prefix) => ({ demand: [{ prefix }] });
export const kinds = (node) => [...new Set(node.masc.problems().map(({ kind }) => kind))].sort();
export const words = (node) =>
  node.masc
    .problems()
    .map(({ text }) => text)
    .join('\n');
export const states = (node) => node.masc.peers().map(({ state }) => state);
export const stops = (node) => node.masc.obstacle?.stops;

/** What `node` knows a domain to hold. */
export const heldBy = (node, domain) =>
  node.masc
    .holders(parsePrefix('239.0.0.0/8'))
    .filter((holder) => holder.domain === domain && !holder.pending)
    .map(formatPrefix);

export function reload(node, changes = {}) {
  Object.assign(node.config, changes);
  node.masc.reconfigure(node.settings);
}

/** Gives a running node an allocation server. The result can be changed later. */
export function serve(node, more = {}) {
  const server = { database: 0, shares: 0, hasLeases: false, ...more };
  node.masc.trackUsage({ report: () => [], usedIn: () => 0, server: () => ({ ...server }) });
  return server;
}

/** Top-level domains 1, 2, ... in a line. */
export function line(...keys) {
  const lab = new Lab();
  const nodes = keys.map((more, index) => lab.add(index + 1, { pools: [POOL], ...more }));
  for (const [index, node] of nodes.slice(1).entries()) lab.link(nodes[index], 'sibling', node);
  return [lab, ...nodes];
}

/** Changes the type of mascd's OPEN parameter to an unknown one. */
function spoil(bytes) {
  const at = bytes.indexOf('\x05\x80mascd', 0, 'latin1');
  return at < 0 ? bytes : Buffer.from(bytes).fill(0xfe, at + 1, at + 2);
}

/** From its next start, all sessions of `node` are plain RFC 2909. */
export function speakPlainly({ network }, node) {
  const attach = network.attach.bind(network);
  const outward = (link) => ({ write: (bytes) => link.write(spoil(bytes)), close: (why) => link.close(why) });
  const inward = (handler) =>
    handler && {
      connected: () => handler.connected(),
      drained: () => handler.drained(),
      closed: (why) => handler.closed(why),
      received: (bytes) => handler.received(spoil(bytes)),
    };
  network.attach = (address, accept) => {
    if (address !== node.address) return attach(address, accept);
    const inner = attach(address, (from, link) => inward(accept(from, outward(link))));
    return { dial: (peer, handler) => outward(inner.dial(peer, inward(handler))) };
  };
}

/** For `describe.each`: a story is told with the extension, and without it at one node. */
export const DIALECTS = [
  ['with the extension', () => {}],
  ['with plain RFC 2909 sessions', speakPlainly],
];
