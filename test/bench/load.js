// A UDP client that keeps many exchanges in flight. MADCAP and DHCP both have their xid at octet 4.
import { enableBursts, Outbox, readInBursts } from '../../dist/daemon/udp/bursts.js';
import { bindUdp } from '../../dist/system/udp/socket.js';

export const CLIENT = '10.0.0.2';
const XID = 4;

export class Load {
  #outbox;
  #onAnswer;
  #xid = 0;

  async open(port) {
    // It shares the processors with the server, so it should take little of them.
    await enableBursts();
    const receive = (answer) => this.#onAnswer?.(answer);
    const socket = readInBursts(await bindUdp(CLIENT, port, receive), receive);
    socket.setMulticastInterface(CLIENT);
    socket.setMulticastLoopback(false);
    this.#outbox = new Outbox(socket);
    return this;
  }

  close() {
    this.#outbox.close();
  }

  /**
   * `first(index)` gives the message that opens an exchange. `next(index, answer)` gives the reply to an answer, or
   * nothing if that ends the exchange, and throws if it is a refusal.
   * Resolves with the exchanges completed per second. Any refusal, or an answer that never comes, rejects.
   */
  run({ count, inFlight, host, port, first, next }) {
    const firstXid = this.#xid;
    this.#xid += count;
    let [started, done, lastSeen] = [0, 0, -1];
    const send = (index, message) => {
      message.writeUInt32BE(firstXid + index, XID);
      this.#outbox.send(message, host, port);
    };
    const start = () => send(started, first(started++));
    return new Promise((resolve, reject) => {
      const began = performance.now();
      const end = (settle, value) => {
        clearInterval(watchdog);
        this.#onAnswer = undefined;
        settle(value);
      };
      const watchdog = setInterval(() => {
        if (done === lastSeen) end(reject, new Error(`${count - done} exchanges were never answered`));
        lastSeen = done;
      }, 3000);
      this.#onAnswer = (answer) => {
        try {
          const index = answer.readUInt32BE(XID) - firstXid;
          const reply = next(index, answer);
          if (reply) send(index, reply);
          else if (++done === count) end(resolve, (1000 * done) / (performance.now() - began));
          else if (started < count) start();
        } catch (error) {
          end(reject, error);
        }
      };
      while (started < Math.min(inFlight, count)) start();
    });
  }
}
