import { overlaps } from '../../../src/address/prefix.js';
import { formatPrefix, parsePrefix } from '../../../src/address/text.js';
import { ROUND, texts } from '../lab.js';

export const MODES = ['confirmation', 'either', 'waiting'];
export const ALL = parsePrefix('239.0.0.0/8');

/** Gives a node a lease server with kept leases on these addresses, which outlasts restarts. Returns their list. */
export function keep(node, ...addresses) {
  const kept = addresses.map((address) => parsePrefix(`${address}/32`));
  const within = (prefix) => kept.filter((one) => overlaps(one, prefix));
  const usage = {
    report: () => [],
    usedIn: (prefix) => within(prefix).length,
    neededIn: (prefixes) => prefixes.flatMap(within),
    exposure: () => 'prefixes',
  };
  const start = Object.getPrototypeOf(node).start.bind(node);
  node.start = () => {
    start();
    node.masc.trackUsage(usage);
  };
  node.masc?.trackUsage(usage);
  return kept;
}

/** Keeps the second address of the node's first prefix, and returns that prefix. */
export function keepFirst(node) {
  const [prefix] = node.local;
  keep(
    node,
    prefix.replace(/(\d+)\/\d+$/, (_, last) => String(Number(last) + 1)),
  );
  return prefix;
}

export const lapsed = (node) => node.masc.lapsed(ALL).map((one) => `${formatPrefix(one)} of ${one.domain}`);
export const outlook = (node, key) => node.masc.outlook()[key] && texts(node.masc.outlook()[key]);
export const wanted = (node) =>
  node.masc
    .status()
    .shortfalls.map(({ text }) => text)
    .join('\n');

/** Long enough for so many claims to be won one after the other. */
export const settle = (lab, mode, claims = 1) => lab.run(mode === 'waiting' ? claims * ROUND + 3600 : 3600);
