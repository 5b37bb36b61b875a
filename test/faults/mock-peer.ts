import { connect, type NetConnectOpts, type Socket } from 'node:net';
import { formatPrefix } from '../../src/address/text.js';
import { ClaimType, Role } from '../../src/masc/wire/claim.js';
import { KEEPALIVE, lengthAt, MessageReader, MessageType, typeAt } from '../../src/masc/wire/message.js';
import { decodeNotification } from '../../src/masc/wire/notification.js';
import { encodeOpen } from '../../src/masc/wire/open.js';
import { decodeAttribute, UpdateWriter } from '../../src/masc/wire/update.js';

export const domainOf = (host) => 64500 + host;

/** UPDATEs with `count` prefixes in use. By default each is one address of 225/8, and has an origin of its own. */
export function inUse(count, fieldsOf = (_index) => ({})) {
  const writer = new UpdateWriter();
  const times = { timestamp: Math.floor(Date.now() / 1000), lifetime: 86_400, holdtime: 86_400 };
  for (let index = 0; index < count; index++) {
    writer.add({
      type: ClaimType.PREFIX_IN_USE,
      role: Role.SIBLING,
      deprecated: false,
      address: 0xe1000000 + index,
      length: 32,
      domain: 100_000 + index,
      node: 100_000 + index,
      ...times,
      ...fieldsOf(index),
    });
  }
  return writer.take();
}

/** A connection that keeps what it hears and does not hang up, even when the daemon has. */
export class Caller {
  readonly socket: Socket;
  readonly ended: Promise<void>;
  hasEnded = false;
  heard = Buffer.alloc(0);

  constructor(options: NetConnectOpts) {
    this.socket = connect({ ...options, allowHalfOpen: true });
    this.socket.on('data', (bytes) => this.hear(bytes));
    this.ended = new Promise((resolve) => {
      const end = () => {
        this.hasEnded = true;
        resolve();
      };
      this.socket.on('end', end).on('error', end).on('close', end);
    });
  }

  protected hear(bytes) {
    this.heard = Buffer.concat([this.heard, bytes]);
  }
}

/** A top-level sibling that says what a test tells it to. */
export class MockPeer extends Caller {
  readonly notifications = [];
  claims = 0;
  /** The prefixes that the daemon's own domain, that of host 1, says it uses. */
  readonly announced = new Set();
  private readonly reader = new MessageReader(this);
  private confirm = () => {};

  /** Resolves to whether the daemon accepted the OPEN. */
  open(host, holdTime) {
    const open = encodeOpen({ role: Role.SIBLING, holdTime, domain: domainOf(host), node: host, parent: 0 });
    this.socket.write(Buffer.concat([open, KEEPALIVE]));
    const keepAlive = setInterval(() => this.socket.write(KEEPALIVE), 1000);
    return new Promise((resolve) => {
      this.confirm = () => resolve(true);
      this.ended.then(() => {
        clearInterval(keepAlive);
        resolve(false);
      });
    });
  }

  message(bytes, start, end) {
    const type = typeAt(bytes, start);
    if (type === MessageType.KEEPALIVE) this.confirm();
    if (type === MessageType.NOTIFICATION) {
      const { code, subcode, open } = decodeNotification(bytes.subarray(start, end));
      this.notifications.push({ code, subcode, open });
    }
    for (let at = start + 4; type === MessageType.UPDATE && at < end; at += lengthAt(bytes, at)) {
      const claim = decodeAttribute(bytes, at, at + lengthAt(bytes, at));
      if (claim.domain !== domainOf(1)) this.claims++;
      else if (claim.type === ClaimType.PREFIX_IN_USE) this.announced.add(formatPrefix(claim));
    }
    return true;
  }

  protected override hear(bytes) {
    this.reader.read(bytes);
  }
}
