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

/** How long the client waits for further servers once one has answered a multicast request. */
const GATHER: Seconds = 0.3;
/**
 * How long the client waits for an OFFER before it asks the known servers one by one. A server that cannot meet a
 * DISCOVER stays silent, and gives its reason only in answer to a REQUEST. A RENEW or RELEASE waits this long too
 * before it goes to the next server.
 */
const OFFER_WAIT: Seconds = 1;

export interface ProcedureOptions {
  /** Where requests are sent: to one server, or to a MADCAP Server Multicast Address. */
  readonly to: Destination;
  readonly isMulticast: boolean;
  readonly family: Family;
  readonly id: string;
  /** The total time allowed for all the messages and answers of one operation, such as a DISCOVER and its REQUESTs. */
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

/**
 * Whether a NAK says that the server already has a lease under our Lease Identifier, so that this request is a
 * repeat.
 */
const knowsId = (reply: Reply): boolean => says(reply, invalidRequest(Option.leaseIdentifier));

/** Whether the server might grant the same request in another scope. */
const dependsOnScope = (reply: Reply): boolean =>
  reply.message.error?.code === ErrorCode.notCompleted || knowsId(reply);

/**
 * Runs the client's exchanges of RFC 2730 Appendix A for one lease. Each resolves with an ACK if there was one, else
 * with a NAK, and with undefined if no server answered.
 */
export class Procedures {
  private readonly deadline: Seconds;

  constructor(
    private readonly client: MadcapClient,
    private readonly clock: Clock,
    private readonly procedureOptions: ProcedureOptions,
  ) {
    this.deadline = clock.monotonic() + procedureOptions.timeout;
  }

  /** Sends GETINFO for the scope list, and resolves with the answer of every server. */
  scopes(requestedLanguage?: string): Promise<Reply[]> {
    const { to, isMulticast } = this.procedureOptions;
    const question = this.question(Type.GETINFO, {
      optionRequestList: [Option.multicastScopeList, Option.nestingState],
      requestedLanguage,
    });
    return this.ask(question, to, { gather: isMulticast ? GATHER : undefined });
  }

  /**
   * Requests a lease in the first of `scopes` that has room. `servers` are the servers known to exist, which are
   * asked by unicast if DISCOVER brings no lease.
   */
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
      // If one server already holds our Lease Identifier, only that server is asked. Any other would make a second
      // lease under the same identifier (RFC 2730 §2.4).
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
        // A server that does not answer may still have granted the lease, so no other is asked under the same Lease
        // Identifier.
        if (!reply || !isNak(reply)) return reply;
        refusals.push(reply);
      }
      naks.push(...refusals);
      if (refusals.length > 0 && !refusals.some(dependsOnScope)) break;
    }
    // A NAK that blames an option is preferred, since it tells the user more than one that only found no room.
    return naks.findLast((nak) => !says(nak, notCompleted())) ?? naks[0];
  }

  renew(servers: readonly Destination[], requested: RequestedTerms): Promise<Reply | undefined> {
    return this.askHolder(servers, () => this.question(Type.RENEW, this.terms(requested)));
  }

  release(servers: readonly Destination[]): Promise<Reply | undefined> {
    return this.askHolder(servers, () => this.question(Type.RELEASE, {}));
  }

  /**
   * Sends DISCOVER, and sorts the answers by Lease Time with the longest first. Equal offers stay in order of
   * arrival.
   */
  private async discover(options: Options, hasFallback: boolean): Promise<Reply[]> {
    const patience = { gather: GATHER, timeout: hasFallback ? OFFER_WAIT : undefined };
    const replies = await this.ask(this.question(Type.DISCOVER, options), this.procedureOptions.to, patience);
    return replies.sort((a, b) => (b.message.leaseTime ?? -1) - (a.message.leaseTime ?? -1));
  }

  /**
   * Sends a RENEW or RELEASE to each server in turn until one accepts it. A server that refuses or stays silent need
   * not be the one that holds the lease, so the next is asked while retransmissions to the earlier ones go on.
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
          // "Unknown lease" is reported only if every server said so. Another error, or silence, may come from the
          // server that holds the lease.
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
