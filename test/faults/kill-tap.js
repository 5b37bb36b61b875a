import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { formatPrefix } from '../../dist/address/text.js';
import { CLAIM_TYPE_NAMES } from '../../dist/masc/wire/claim.js';
import { MessageReader, MessageType, typeAt } from '../../dist/masc/wire/message.js';
import { decodeUpdate } from '../../dist/masc/wire/update.js';

function claimReader(hear) {
  const sink = {
    reading: true,
    claim: (claim) =>
      void hear({ ...claim, type: CLAIM_TYPE_NAMES[claim.type], prefix: formatPrefix(claim) }),
    refused(error) {
      throw new Error(`an UPDATE on the wire has error ${error}`);
    },
  };
  return new MessageReader({
    message(bytes, start, end) {
      if (typeAt(bytes, start) === MessageType.UPDATE) decodeUpdate(bytes, start, end, sink);
      return true;
    },
  });
}

/**
 * Relays a MASC session, and tells `hear` of every claim in it. A peer hands a restarted node its own claims
 * back, which would hide their loss, so calls are held until `open`.
 */
export class Tap {
  #server = createServer((caller) => this.#accept(caller));
  #callers = new Set();
  #held = [];

  constructor(peer, hear) {
    this.peer = peer;
    this.hear = hear;
  }

  listen(host, port) {
    this.host = host;
    return once(this.#server.listen(port, host), 'listening');
  }

  open() {
    const held = this.#held ?? [];
    this.#held = undefined;
    for (const caller of held) if (!caller.destroyed) this.#relay(caller);
  }

  /** For when the caller is dead. Resolves once its last words are heard. */
  async hold() {
    for (const caller of this.#held ?? []) caller.destroy();
    this.#held = [];
    await Promise.all([...this.#callers].map((caller) => new Promise((done) => caller.on('close', done))));
  }

  close() {
    this.#server.close();
    for (const caller of this.#callers) caller.destroy();
  }

  #accept(caller) {
    this.#callers.add(caller);
    caller.on('error', () => {}).on('close', () => this.#callers.delete(caller));
    if (this.#held) this.#held.push(caller);
    else this.#relay(caller);
  }

  #relay(caller) {
    const called = connect({ ...this.peer, localAddress: this.host }).on('error', () => {});
    for (const [from, to] of [
      [caller, called],
      [called, caller],
    ]) {
      const reader = claimReader(this.hear);
      from.setNoDelay().on('close', () => to.end());
      from.on('data', (chunk) => {
        reader.read(chunk);
        to.write(chunk);
      });
    }
  }
}
