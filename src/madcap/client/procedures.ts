import { type Address, type Family, familyOf } from '../../address/address.js';
import type { Clock, Seconds } from '../../time/clock.js';
import { ErrorCode, notCompleted } from '../wire/errors.js';
import { ADDRFAMILY, Feature, type Message, Option, type Options, Type } from '../wire/message.js';
import type { Destination, MadcapClient, Patience, Reply } from './client.js';

/** How long other servers get to answer once one has. */
const GATHER: Seconds = 0.3;
/** Servers that cannot meet a DISCOVER stay silent, so after this long they are asked one by one. */
const OFFER_WAIT: Seconds = 1;

export interface Errand {
  /** A server, or a MADCAP Server Multicast Address. */
  readonly to: Destination;
  readonly isMulticast: boolean;
  readonly family: Family;
  readonly id: string;
  /** For all the exchanges together. */
  readonly timeout: Seconds;
}

export interface Wish {
  readonly time?: Seconds;
  readonly start?: Seconds;
  readonly count?: number;
  readonly shared?: boolean;
}

type Question = Omit<Message, 'xid'>;

export const isNak = ({ message }: Reply): boolean => message.type === Type.NAK;

/** Appendix A's exchanges, about one lease. Each resolves with an ACK, else a NAK, else nothing if nobody answered. */
export class Procedures {
  private readonly deadline: Seconds;

  constructor(
    private readonly client: MadcapClient,
    private readonly clock: Clock,
    private readonly errand: Errand,
  ) {
    this.deadline = clock.monotonic() + errand.timeout;
  }

  /** Every server's answer to GETINFO. */
  scopes(requestedLanguage?: string): Promise<Reply[]> {
    const { to, isMulticast } = this.errand;
    const question = this.question(Type.GETINFO, {
      optionRequestList: [Option.multicastScopeList, Option.nestingState],
      requestedLanguage,
    });
    return this.ask(question, to, { gather: isMulticast ? GATHER : undefined });
  }

  /** From the first of `scopes` that has room. `servers` are those known to be there. */
  async request(
    scopes: readonly Address[],
    servers: readonly Destination[],
    wish: Wish,
  ): Promise<Reply | undefined> {
    const { count = 1, shared } = wish;
    const sharing = shared ? [Feature.sharedLeaseIdentifier] : [];
    const naks: Reply[] = [];
    for (const multicastScope of scopes) {
      const options = (): Options & { addrfamily: number } => ({
        ...this.terms(wish),
        addrfamily: ADDRFAMILY[familyOf(multicastScope)],
        multicastScope,
        numberOfAddresses: count === 1 ? undefined : { min: count, desired: count },
        featureList: { supported: [Feature.retryAfter, ...sharing], requested: [], required: sharing },
      });
      const offer = this.errand.isMulticast ? await this.discover(options(), servers.length > 0) : undefined;
      const attempts = servers.map((to) => ({ to, serverIdentifier: undefined as Address | undefined }));
      if (offer && isNak(offer)) naks.push(offer);
      else if (offer)
        attempts.unshift({ to: this.errand.to, serverIdentifier: offer.message.serverIdentifier });
      for (const { to, serverIdentifier } of attempts) {
        const [reply] = await this.ask(this.question(Type.REQUEST, { ...options(), serverIdentifier }), to);
        // A silent server may have granted it, so no other is asked under the same Lease Identifier.
        if (!reply || !isNak(reply)) return reply;
        naks.push(reply);
      }
      if (naks.some(({ message }) => message.error?.code !== ErrorCode.notCompleted)) break;
    }
    // One that blames an option says more than one that only found no room.
    const vague = notCompleted().extra;
    return naks.findLast(({ message }) => !message.error?.extra.equals(vague)) ?? naks[0];
  }

  renew(servers: readonly Destination[], wish: Wish): Promise<Reply | undefined> {
    return this.askHolder(servers, () => this.question(Type.RENEW, this.terms(wish)));
  }

  release(servers: readonly Destination[]): Promise<Reply | undefined> {
    return this.askHolder(servers, () => this.question(Type.RELEASE, {}));
  }

  /** The longest offer; the earliest among equals. */
  private async discover(options: Options, hasFallback: boolean): Promise<Reply | undefined> {
    const patience = { gather: GATHER, timeout: hasFallback ? OFFER_WAIT : undefined };
    const replies = await this.ask(this.question(Type.DISCOVER, options), this.errand.to, patience);
    return replies.sort((a, b) => (b.message.leaseTime ?? -1) - (a.message.leaseTime ?? -1))[0];
  }

  /** Tries each server until one knows the lease. */
  private async askHolder(
    servers: readonly Destination[],
    question: () => Question,
  ): Promise<Reply | undefined> {
    let reply: Reply | undefined;
    for (const server of servers) {
      [reply] = await this.ask(question(), server);
      if (reply?.message.error?.code !== ErrorCode.unknownLease) break;
    }
    return reply;
  }

  private terms({ time, start }: Wish): Options {
    return { leaseTime: time, startTime: start, currentTime: Math.floor(this.clock.wall()) };
  }

  private question(type: number, options: Options): Question {
    return { type, addrfamily: ADDRFAMILY[this.errand.family], leaseIdentifier: this.errand.id, ...options };
  }

  private async ask(
    question: Question,
    to: Destination,
    { timeout = Infinity, gather }: Patience = {},
  ): Promise<Reply[]> {
    const left = this.deadline - this.clock.monotonic();
    return left > 0 ? this.client.ask(question, to, { timeout: Math.min(timeout, left), gather }) : [];
  }
}
