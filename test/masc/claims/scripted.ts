import { formatPrefix, parsePrefix } from '../../../src/address/text.js';
import { isHeld } from '../../../src/masc/compare.js';
import { CLAIM_TYPE_NAMES, ClaimType, ROLE_NAMES } from '../../../src/masc/wire/claim.js';
import { KEEPALIVE, MessageReader, MessageType } from '../../../src/masc/wire/message.js';
import { decodeNotification } from '../../../src/masc/wire/notification.js';
import { encodeOpen } from '../../../src/masc/wire/open.js';
import { decodeUpdate, UpdateWriter } from '../../../src/masc/wire/update.js';
import { DAY, HOUR, Lab } from '../lab.js';

/** The domains of `family`: the node's own, its parent, two siblings and two children. */
export const [US, UP, BESIDE, FAR, BELOW, BELOW_2] = [10, 1, 20, 21, 30, 31];

/** A claim with the times that §7.3 advises. A WITHDRAW is a plain release unless given others. */
export function claimOf(type, text, timestamp, more = {}) {
  const claim = { ...parsePrefix(text), type: ClaimType[type], role: 0, deprecated: false, timestamp };
  const lifetime = more.lifetime ?? (type === 'WITHDRAW' ? 0 : 10 * DAY);
  const holdtime = isHeld(claim) ? lifetime : type === 'WITHDRAW' ? 30 * DAY : 48 * HOUR;
  return { ...claim, lifetime, holdtime, domain: BESIDE, node: 1, ...more };
}

export function encode(...claims) {
  const writer = new UpdateWriter();
  for (const claim of claims) writer.add(claim);
  return writer.take();
}

export const summary = (claim) =>
  `${CLAIM_TYPE_NAMES[claim.type]} ${formatPrefix(claim)} ${ROLE_NAMES[claim.role]}`;

let serial = 0;

/** A peer that says what a test tells it to, in wire bytes. Make it before the node starts, then `connect`. */
export class ScriptedPeer {
  claims = [];
  notices = [];
  closed = false;

  /** `role` is what the peer is to `node`; `keys` go into the node's entry for it. */
  constructor(lab, node, role, domain, keys = {}) {
    Object.assign(this, { lab, node, role, domain, id: ++serial });
    this.address = `10.9.0.${node.config.peers.length + 1}`;
    node.config.peers.push({ address: this.address, role, domain, passive: true, ...keys });
  }

  /** `parent` goes into the OPEN. */
  connect(parent = UP) {
    this.link?.close();
    this.lab.run(2);
    Object.assign(this, { claims: [], notices: [], closed: false });
    const reader = new MessageReader({ message: (bytes, from, to) => this.read(bytes.subarray(from, to)) });
    this.link = this.lab.network
      .attach(this.address, () => undefined)
      .dial(this.node, {
        connected() {},
        drained() {},
        received: (bytes) => reader.read(bytes),
        closed: () => Object.assign(this, { closed: true }),
      });
    const role = ROLE_NAMES.indexOf(this.role);
    const { domain, id: node, isExtended } = this;
    this.write(encodeOpen({ role, holdTime: 0, domain, node, parent, isExtended }), KEEPALIVE);
    return this;
  }

  /** A claim of the peer's own, made now. `more.role` is the name of the Rol on the wire. */
  claim(type, text, { role = 'internal', ...more } = {}) {
    const origin = { role: ROLE_NAMES.indexOf(role), domain: this.domain, node: this.id };
    return claimOf(type, text, this.lab.now, { ...origin, ...more });
  }

  say(type, text, more) {
    return this.send(this.claim(type, text, more));
  }

  /** Sends one UPDATE, lets a second pass, and returns the first claim. */
  send(...claims) {
    this.write(encode(...claims));
    return claims[0];
  }

  write(...messages) {
    this.link.write(Buffer.concat(messages));
    this.lab.run(1);
  }

  /** What came since the last call, as "TYPE prefix rol". */
  heard() {
    return this.claims.splice(0).map(summary);
  }

  /** The subcodes of the NOTIFICATIONs since the last call. */
  errors() {
    return this.notices.splice(0).map((notice) => notice.subcode);
  }

  read(message) {
    if (message[2] === MessageType.NOTIFICATION) this.notices.push(decodeNotification(Buffer.from(message)));
    if (message[2] !== MessageType.UPDATE) return true;
    decodeUpdate(message, 0, message.length, {
      reading: true,
      claim: (claim) => void this.claims.push(claim),
      refused(error) {
        throw new Error(`the node sent a bad claim: subcode ${error}`);
      },
    });
    return true;
  }
}

/**
 * A node with two peers in each role. The parent offers 239.0.0.0/8 for 40 days, and of that the node's
 * domain manages 239.1.0.0/16 for 20. `keys` has more config keys for each peer, by its name.
 */
export function family(keys = {}) {
  const lab = new Lab();
  const node = lab.add(US);
  const cast = {
    parent: ['parent', UP],
    parent2: ['parent', UP],
    sibling: ['sibling', BESIDE],
    sibling2: ['sibling', FAR],
    internal: ['internal', US],
    internal2: ['internal', US],
    child: ['child', BELOW],
    child2: ['child', BELOW_2],
  };
  const peers = Object.fromEntries(
    Object.entries(cast).map(([name, [role, id]]) => [
      name,
      new ScriptedPeer(lab, node, role, id, keys[name]),
    ]),
  );
  lab.start();
  for (const peer of Object.values(peers)) peer.connect();
  peers.parent.say('PREFIX_MANAGED', '239.0.0.0/8', { lifetime: 40 * DAY });
  const managed = peers.internal.say('PREFIX_MANAGED', '239.1.0.0/16', { lifetime: 20 * DAY });

  /** What each peer heard since the last call; those who heard nothing are left out. */
  const heard = () =>
    Object.fromEntries(
      Object.entries(peers)
        .map(([name, peer]) => [name, peer.heard().join(', ')])
        .filter(([, text]) => text),
    );
  /** What a domain holds or claims, as the node sees it. */
  const taken = (domain, within = '224.0.0.0/4') =>
    node.masc
      .holders(parsePrefix(within))
      .filter((holder) => holder.domain === domain)
      .map(formatPrefix);
  heard();
  return { lab, node, ...peers, managed, heard, taken };
}
