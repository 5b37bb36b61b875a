import type { Clock, Seconds } from '../../time/clock.js';
import type { Random } from '../../time/random.js';
import { decode } from '../wire/decode.js';
import { encode } from '../wire/encode.js';
import { type Message, type Received, Type } from '../wire/message.js';
import { isValidAnswer } from '../wire/rules.js';

/** How long a client waits before each retransmission (RFC 2730 §2.3). */
const DELAYS: readonly Seconds[] = [4, 8, 16];
/** How long a client waits for any answer before it gives up. RFC 2730 calls this [NO-RESPONSE-DELAY]. */
export const NO_RESPONSE_DELAY: Seconds = 60;

export interface Destination {
  readonly host: string;
  readonly port: number;
}

export interface Reply {
  readonly message: Received;
  readonly from: Destination;
  /**
   * The wall-clock time at which the request was first sent. A Lease Time is counted from then, since the answer to a
   * retransmission may come from the server's cache.
   */
  readonly askedAt: Seconds;
}

interface ClientHost {
  readonly clock: Clock;
  readonly random: Random;
  send(data: Buffer, to: Destination): void;
  retransmitting?(type: number, to: Destination): void;
}

export interface WaitOptions {
  /** How long after the first transmission the client stops waiting for an answer. */
  readonly timeout?: Seconds;
  /**
   * How long the client goes on listening for other servers after the first positive answer. Without it, the first
   * answer ends the exchange.
   */
  readonly gather?: Seconds;
}

/** Sends a MADCAP client's requests, retransmits them (RFC 2730 §2.3), and matches answers to them (§2.5). */
export class MadcapClient {
  private readonly outstanding = new Map<number, (message: Received, from: Destination) => void>();
  private xid: number;

  constructor(private readonly host: ClientHost) {
    this.xid = Math.floor(host.random() * 2 ** 32);
  }

  receive(data: Buffer, from: Destination): void {
    const message = decode(data);
    if (message) this.outstanding.get(message.xid)?.(message, from);
  }

  /**
   * Sends a request, and resolves with one answer from each server in order of arrival. The list is empty if nobody
   * answers in time.
   */
  ask(
    question: Omit<Message, 'xid'>,
    to: Destination,
    { timeout = NO_RESPONSE_DELAY, gather }: WaitOptions = {},
  ): Promise<Reply[]> {
    const { host } = this;
    this.xid = (this.xid + 1) >>> 0;
    const { xid } = this;
    const data = encode({ ...question, xid });
    const askedAt = host.clock.wall();
    const replies: Reply[] = [];
    return new Promise((resolve) => {
      let sent = 0;
      const transmit = (): void => {
        if (sent > 0) host.retransmitting?.(question.type, to);
        const delay = DELAYS[sent++];
        if (delay !== undefined && delay < end.remaining) resend.start(delay);
        host.send(data, to);
      };
      const finish = (): void => {
        resend.stop();
        end.stop();
        this.outstanding.delete(xid);
        resolve(replies);
      };
      const resend = host.clock.timer(transmit);
      const end = host.clock.timer(finish);
      this.outstanding.set(xid, (message, from) => {
        const server = message.serverIdentifier;
        if (message.leaseIdentifier !== question.leaseIdentifier || !isValidAnswer(message, question.type))
          return;
        if ((question.serverIdentifier ?? server) !== server) return;
        if (replies.length >= 64 || replies.some((other) => other.message.serverIdentifier === server))
          return;
        replies.push({ message, from, askedAt });
        if (gather === undefined) return finish();
        // A request must not be retransmitted after a NAK (RFC 2730 §3.17), but the client still waits, since another
        // server may accept it.
        const wait = message.type === Type.NAK ? Math.min(resend.remaining, DELAYS[0] ?? 0) : gather;
        resend.stop();
        if (wait < end.remaining) end.start(wait);
      });
      end.start(timeout);
      transmit();
    });
  }
}
