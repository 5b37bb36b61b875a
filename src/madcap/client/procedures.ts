import { type Address, type Family, familyOf } from '../../address/address.js';
import type { Clock, Seconds } from '../../time/clock.js';
import { ErrorCode, invalidRequest, notCompleted } from '../wire/errors.js';
import {
  ADDRFAMILY,
  type ErrorOption,
  Feature,
  type Message,
  Option,
  type Options,
  Type,
} from '../wire/message.js';
import type { Destination, MadcapClient, Reply, WaitOptions } from './client.js';

/** How long other servers get to answer once one has. */
const GATHER: Seconds = 0.3;
/** Servers that cannot meet a DISCOVER stay silent, so after this long they are asked one by one. */
const OFFER_WAIT: Seconds = 1;

export interface ProcedureOptions {
  /** A server, or a MADCAP Server Multicast Address. */
  readonly to: Destination;
  readonly isMulticast: boolean;
  readonly family: Family;
  readonly id: string;
  /** For all the exchanges together. */
  readonly timeout: Seconds;
}

export interface RequestedTerms {
  readonly time?: Seconds;
  readonly start?: Seconds;
  readonly count?: number;
  readonly shared?: boolean;
}

type Question = Omit<Message, 'xid'>;

export const isNak = ({ message }: Reply): boolean => message.type === Type.NAK;

function says({ message: { error } }: Reply, { code, extra }: ErrorOption): boolean {
  return error?.code === code && error.extra.equals(extra);
}

/** The server has a lease under our Lease Identifier: this request is a repeat. */
const knowsId = (reply: Reply): boolean => says(reply, invalidRequest(Option.leaseIdentifier));

/** Whether the server might grant the same request in another scope. */
const dependsOnScope = (reply: Reply): boolean =>
  reply.message.error?.code === ErrorCode.notCompleted || knowsId(reply);

/** Appendix A's exchanges, about one lease. Each resolves with an ACK, else a NAK, else nothing if nobody answered. */
export class Procedures {
  private readonly deadline: Seconds;

  constructor(
    private readonly client: MadcapClient,
    private readonly clock: Clock,
    private readonly procedureOptions: ProcedureOptions,
  ) {
    this.deadline = clock.monotonic() + procedureOptions.timeout;
  }

  /** Every server's answer to GETINFO. */
  scopes(requestedLanguage?: string): Promise<Reply[]> {
    const { to, isMulticast } = this.procedureOptions;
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
    requested: RequestedTerms,
  ): Promise<Reply | undefined> {
    const { count = 1, shared } = requested;
    const sharing = shared ? [Feature.sharedLeaseIdentifier] : [];
    const naks: Reply[] = [];
    for (const multicastScope of scopes) {
      const options = (): Options & { addrfamily: number } => ({
        ...this.terms(requested),
        addrfamily: ADDRFAMILY[familyOf(multicastScope)],
        multicastScope,
        numberOfAddresses: count === 1 ? undefined : { min: count, desired: count },
        featureList: { supported: [Feature.retryAfter, ...sharing], requested: [], required: sharing },
      });
      const answers = this.procedureOptions.isMulticast
        ? await this.discover(options(), servers.length > 0)
        : [];
      const refusals = answers.filter(isNak);
      // §2.4: any other server would make a second lease under the same Lease Identifier.
      const holder = refusals.find(knowsId);
      const offer = holder ? undefined : answers.find((answer) => !isNak(answer));
      const attempts = (holder ? [holder.from] : servers).map((to) => ({
        to,
        serverIdentifier: undefined as Address | undefined,
      }));
      if (offer)
        attempts.unshift({ to: this.procedureOptions.to, serverIdentifier: offer.message.serverIdentifier });
      for (const { to, serverIdentifier } of attempts) {
        const [reply] = await this.ask(this.question(Type.REQUEST, { ...options(), serverIdentifier }), to);
        // A silent server may have granted it, so no other is asked under the same Lease Identifier.
        if (!reply || !isNak(reply)) return reply;
        refusals.push(reply);
      }
      naks.push(...refusals);
      if (refusals.length > 0 && !refusals.some(dependsOnScope)) break;
    }
    // One that blames an option says more than one that only found no room.
    return naks.findLast((nak) => !says(nak, notCompleted())) ?? naks[0];
  }

  renew(servers: readonly Destination[], requested: RequestedTerms): Promise<Reply | undefined> {
    return this.askHolder(servers, () => this.question(Type.RENEW, this.terms(requested)));
  }

  release(servers: readonly Destination[]): Promise<Reply | undefined> {
    return this.askHolder(servers, () => this.question(Type.RELEASE, {}));
  }

  /** The longest offer comes first, and the earliest among equals. */
  private async discover(options: Options, hasFallback: boolean): Promise<Reply[]> {
    const patience = { gather: GATHER, timeout: hasFallback ? OFFER_WAIT : undefined };
    const replies = await this.ask(this.question(Type.DISCOVER, options), this.procedureOptions.to, patience);
    return replies.sort((a, b) => (b.message.leaseTime ?? -1) - (a.message.leaseTime ?? -1));
  }

  /**
   * Tries each server until one agrees. One that refuses or is silent for a fault of its own need not be the holder,
   * so the next is asked while its retransmissions go on.
   */
  private askHolder(servers: readonly Destination[], question: () => Question): Promise<Reply | undefined> {
    return new Promise((resolve, reject) => {
      const unasked = [...servers];
      const refusals: (Reply | undefined)[] = [];
      const finish = (reply: Reply | undefined): void => {
        unasked.length = 0;
        patience.stop();
        resolve(reply);
      };
      const next = (): void => {
        const server = unasked.shift();
        if (server) {
          patience.start(OFFER_WAIT);
          this.ask(question(), server).then(([reply]) => {
            if (reply && !isNak(reply)) return finish(reply);
            refusals.push(reply);
            next();
          }, reject);
        } else if (refusals.length === servers.length) {
          // Silence, too, says more than "unknown lease".
          const telling = refusals.filter((one) => one?.message.error?.code !== ErrorCode.unknownLease);
          finish(telling.length > 0 ? telling.find(Boolean) : refusals[0]);
        }
      };
      const patience = this.clock.timer(next);
      next();
    });
  }

  private terms({ time, start }: RequestedTerms): Options {
    return { leaseTime: time, startTime: start, currentTime: Math.floor(this.clock.wall()) };
  }

  private question(type: number, options: Options): Question {
    return {
      type,
      addrfamily: ADDRFAMILY[this.procedureOptions.family],
      leaseIdentifier: this.procedureOptions.id,
      ...options,
    };
  }

  private async ask(
    question: Question,
    to: Destination,
    { timeout = Infinity, gather }: WaitOptions = {},
  ): Promise<Reply[]> {
    const left = this.deadline - this.clock.monotonic();
    return left > 0 ? this.client.ask(question, to, { timeout: Math.min(timeout, left), gather }) : [];
  }
}
