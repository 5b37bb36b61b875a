import { Peers } from '../../../src/masc/session/peers.js';
import { DEFAULT_TIMERS } from '../../../src/masc/settings.js';
import { oppositeRole, Role } from '../../../src/masc/wire/claim.js';
import { KEEPALIVE, MessageReader } from '../../../src/masc/wire/message.js';
import { decodeNotification } from '../../../src/masc/wire/notification.js';
import { encodeOpen } from '../../../src/masc/wire/open.js';
import { VirtualTime } from '../../../src/simulator/virtual-clock.js';
import { VirtualNetwork } from '../../../src/simulator/virtual-network.js';
import { seededRandom } from '../../../src/time/random.js';

/** Node n has address `n`, node ID n and domain 100 + n. */
export function peer(id, localRole, more = {}) {
  const defaults = { port: 2587, passive: false, holdTime: 240, parents: [], maxClaims: 1, policy: {} };
  return { ...defaults, address: `${id}`, localRole, domain: 100 + id, ...more };
}

export class World {
  time = new VirtualTime();
  network = new VirtualNetwork(this.time);

  constructor(seed = 1) {
    this.random = seededRandom(seed);
  }

  /** A started node that records what it hears. */
  node(id, peers, { parents = [0], domain = 100 + id } = {}) {
    const node = {
      clock: this.time.clock(),
      parents,
      events: [],
      sessions: new Set(),
      claims: [],
      calls: [],
    };
    node.peers = new Peers({
      settings: { domain, node: id, peers, timers: DEFAULT_TIMERS },
      clock: node.clock,
      random: this.random,
      network: this.network.attach(`${id}`, (from, link) => node.peers.accept(from, link)),
      listener: {
        established: (session) => node.sessions.add(session),
        closed: (session) => node.sessions.delete(session) && node.calls.push('closed'),
        claim: (session, claim) => node.claims.push(claim) && node.onClaim?.(session, claim),
        refused: () => node.calls.push('refused'),
        flush: () => node.calls.push('flush'),
      },
      parents: () => node.parents,
      emit: (event) => node.events.push(event),
    });
    node.status = (index = 0) => node.peers.status()[index];
    node.states = () => node.events.filter((event) => event.kind === 'peer-state').map((event) => event.to);
    node.session = () => [...node.sessions][0];
    node.peers.start();
    return node;
  }

  /** Node 1, a parent, and node 2, its child, a second after they started. */
  pair(first = {}, second = first) {
    const nodes = [this.node(1, [peer(2, Role.PARENT, first)]), this.node(2, [peer(1, Role.CHILD, second)])];
    this.time.run(1);
    return nodes;
  }

  /** Node 1, passive, with a connection from a scripted peer 2. */
  scripted({ role = Role.PARENT, parents, ...more } = {}) {
    const node = this.node(1, [peer(2, role, { passive: true, ...more })], { parents });
    const open = (changes) =>
      encodeOpen({ role: oppositeRole(role), holdTime: 240, domain: 102, node: 2, parent: 0, ...changes });
    const remote = this.call();
    const establish = (changes) => remote.send(open(changes), KEEPALIVE);
    return { node, remote, open, establish };
  }

  /** A bare connection to node 1. */
  call(from = '2') {
    const remote = { messages: [], closed: false };
    const reader = new MessageReader({
      message: (bytes, start, end) => remote.messages.push(Buffer.from(bytes.subarray(start, end))) > 0,
    });
    const link = this.network
      .attach(from, () => undefined)
      .dial(peer(1), {
        connected() {},
        drained() {},
        received: (bytes) => reader.read(bytes),
        closed: () => Object.assign(remote, { closed: true }),
      });
    remote.send = (...messages) => {
      link.write(Buffer.concat(messages));
      this.time.run(0.1);
    };
    remote.types = () => remote.messages.map((message) => message[2]);
    remote.notices = () => remote.messages.filter((message) => message[2] === 3).map(decodeNotification);
    this.time.run(0.1);
    return remote;
  }
}
