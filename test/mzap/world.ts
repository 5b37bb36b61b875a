import { contains } from '../../src/address/range.js';
import { formatAddress, parseAddress, parseRange } from '../../src/address/text.js';
import { MzapNode } from '../../src/mzap/node.js';
import { isBounded, LOCAL_RANGE, localGroup, timersWith } from '../../src/mzap/settings.js';
import { decode, encode } from '../../src/mzap/wire.js';
import { VirtualTime } from '../../src/simulator/virtual-clock.js';
import { seededRandom } from '../../src/time/random.js';

export const named = (name) => [{ language: 'en', name, isDefault: true }];

export const bound = (range, interfaces, name = range) => ({
  ...parseRange(range),
  names: named(name),
  big: false,
  interfaces: interfaces.split(' '),
});

export function zam(range, more = {}) {
  const origin = parseAddress('10.9.9.9');
  const header = { ...parseRange(range), big: false, origin, zoneId: origin, names: [] };
  return { type: 'ZAM', ...header, limit: 32, holdTime: 1860, localZoneId: origin, path: [], ...more };
}

/**
 * Links and multicast routers. An interface has its link's name, and node N on link L is 10.0.L.N. Routers forward
 * along the reverse shortest path, except across a boundary.
 */
export class World {
  time = new VirtualTime();
  nodes = [];
  links = [];
  /** Each message as it was sent. */
  sent = [];
  costs = {};
  isLost = (_from, _to, _type) => false;
  private random = seededRandom(2776);

  add(name, links, { boundaries = [], local = [], limit = 32, timers = {}, leaksLocal = false } = {}) {
    const interfaces = links.split(' ');
    this.links = [...new Set([...this.links, ...interfaces])];
    const number = this.nodes.length + 1;
    const addressOn = (link) => 0x0a000000 + 256 * (this.links.indexOf(link) + 1) + number;
    const settings = {
      interfaces,
      boundaries,
      localBoundaries: [...new Set([...local, ...boundaries.flatMap((one) => one.interfaces)])],
      zonesTraveledLimit: limit,
      timers: timersWith(timers),
    };
    const node = { name, number, interfaces, settings, addressOn, leaksLocal, log: [], published: [] };
    const ownerOf = (address) => this.nodes.find(({ number }) => number === Number(BigInt(address) & 0xffn));
    node.mzap = new MzapNode(
      {
        clock: this.time.clock(),
        random: this.random,
        addressOf: (link, family) => (family === 4 ? addressOn(link) : undefined),
        isOwn: (address) => ownerOf(address) === node,
        nextHop: (address) => this.nextHop(node, ownerOf(address)),
        send: (link, group, data) => this.send(node, link, group, data),
        zonesChanged: () => Object.assign(node, { published: node.mzap.zones }),
        groupsChanged() {},
        problemChanged: ({ method }, isPresent) => node.log.push(`${isPresent ? '+' : '-'}${method}`),
      },
      settings,
    );
    node.hear = (message, link = interfaces[0]) => node.mzap.receive(encode(message), link, localGroup(4));
    this.nodes.push(node);
    return node;
  }

  get problems() {
    return this.nodes.flatMap(({ name, mzap }) =>
      mzap.problems.map(({ method, router }) => `${name}: ${method} ${this.nameOf(router)}`),
    );
  }

  nameOf(address) {
    return this.nodes[(address & 0xff) - 1]?.name ?? formatAddress(address);
  }

  private nextHop(from, to) {
    const queue = [{ node: from, cost: 0, first: undefined }];
    const done = new Set();
    while (queue.length > 0) {
      const { node, cost, first } = queue.sort((a, b) => a.cost - b.cost).shift();
      if (node === to) return first;
      if (done.has(node)) continue;
      done.add(node);
      for (const link of node.interfaces)
        for (const next of this.on(link))
          queue.push({ node: next, cost: cost + (this.costs[link] ?? 1), first: first ?? link });
    }
    return undefined;
  }

  private on(link) {
    return this.nodes.filter(({ interfaces }) => interfaces.includes(link));
  }

  private send(source, firstLink, group, data) {
    const message = decode(data);
    this.sent.push({ by: source.name, link: firstLink, at: this.time.now, ...message });
    const stops = ({ settings, leaksLocal }, link) =>
      contains(LOCAL_RANGE[4], group)
        ? !leaksLocal && settings.localBoundaries.includes(link)
        : isBounded(settings, link, { first: group, last: group });
    const flood = () => {
      const reached = new Set([firstLink]);
      for (const link of reached)
        for (const node of this.on(link)) {
          const isReversePath = this.nextHop(node, source) === link;
          if (node === source || this.isLost(source.name, node.name, message.type)) continue;
          const isMember = node.mzap.groups.some((one) => one.interface === link && one.group === group);
          if (isMember && (isReversePath || link === firstLink)) node.mzap.receive(data, link, group);
          if (isReversePath && !stops(node, link))
            for (const next of node.interfaces) if (!stops(node, next)) reached.add(next);
        }
    };
    this.time.wireClock().timer(flood).start(0.01);
  }
}

/** What a node last published, as each zone's name with the names of those that it is inside. */
export function nesting({ published }) {
  const nameOf = (id) => published.find(({ first }) => first === id).names[0]?.name ?? formatAddress(id);
  return Object.fromEntries(published.map(({ first, inside }) => [nameOf(first), inside.map(nameOf)]));
}
