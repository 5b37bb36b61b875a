import { type Address, type Family, familyOf } from '../../address/address.js';
import type { LeaseEngine } from '../../leases/engine/engine.js';
import {
  type Lease,
  LeaseError,
  type LeaseFault,
  type LeaseKey,
  type LeaseRequest,
  type Terms,
} from '../../leases/lease.js';
import type { Clock, Seconds } from '../../time/clock.js';
import { addressesIn, blocksOf, countIn } from '../wire/blocks.js';
import { invalidRequest, notCompleted, unknownLease, unsupportedFeatures } from '../wire/errors.js';
import {
  ADDRFAMILY,
  type ErrorOption,
  Feature,
  type Message,
  Option,
  type Options,
  Type,
} from '../wire/message.js';
import { Retries } from './retries.js';
import type { MadcapSettings } from './settings.js';

export type Leases = Pick<
  LeaseEngine,
  'offer' | 'abandon' | 'request' | 'renew' | 'release' | 'isShared' | 'obstacle'
>;

/** A valid message from a client. */
export interface Query {
  readonly message: Message;
  readonly id: string;
  readonly family: Family;
  readonly client: string;
  /** The wall-clock time at which the message arrived, in whole seconds. */
  readonly now: Seconds;
}

/** A response without the fields that the server adds to every one, such as the xid and the Server Identifier. */
export interface Answer extends Options {
  type: number;
  addrfamily?: number;
  /**
   * The MADCAP features that were applied to this request. Server Mobility is not listed here, since the server adds
   * it.
   */
  implemented?: readonly number[];
  /** The reason for a NAK, in words for the log. */
  why?: string;
  /** Whether this NAK is kept back, so that the client retransmits and may then succeed. */
  isWithheld?: boolean;
}

/**
 * The most addresses in one MADCAP lease, for each address family. The ACK then fits a datagram even if no two
 * addresses are consecutive.
 */
const MAX_ADDRESSES: Readonly<Record<Family, number>> = { 4: 4096, 6: 3584 };

const ERRORS: Readonly<Record<LeaseFault, ErrorOption>> = {
  unknown: unknownLease(),
  mismatch: invalidRequest(Option.leaseIdentifier),
  'no-space': notCompleted(),
  address: notCompleted(Option.addressRanges),
  count: notCompleted(Option.numberOfAddresses),
  'min-time': notCompleted(Option.minimumLeaseTime),
  start: notCompleted(Option.startTime),
  'max-start': notCompleted(Option.maximumStartTime),
  lost: notCompleted(),
  limit: notCompleted(),
  disabled: notCompleted(),
  obstacle: notCompleted(),
  store: notCompleted(),
};

/**
 * A request that fails with one of these temporary faults of the server gets no answer, so that the client tries again.
 * A NAK would stop the client from retransmitting (RFC 2730 §3.17).
 */
const PASSING: readonly LeaseFault[] = ['obstacle', 'store'];

export function nak(error: ErrorOption, why: string): Answer {
  return { type: Type.NAK, error, why };
}

/** Whether the client requests or requires a feature. */
export function asksFor({ featureList }: Message, feature: number): boolean {
  return (
    featureList !== undefined &&
    (featureList.requested.includes(feature) || featureList.required.includes(feature))
  );
}

/**
 * Translates MADCAP's DISCOVER, REQUEST, RENEW and RELEASE into calls to the lease engine, and the results into
 * responses.
 */
export class Leasing {
  private readonly retries: Retries;

  constructor(
    private readonly leases: Leases,
    clock: Clock,
    private readonly settings: () => MadcapSettings,
  ) {
    this.retries = new Retries(clock);
  }

  discover(query: Query): Answer {
    try {
      const answer = granted(
        Type.OFFER,
        query,
        this.leases.offer(this.requestOf(query), this.settings().offerHold),
      );
      // Offered addresses are held only in this server's memory, so another server on the same store may lease them.
      // The OFFER then names none.
      if (this.leases.isShared) answer.addressRanges = undefined;
      return answer;
    } catch (error) {
      return refusal(error);
    }
  }

  async request(query: Query): Promise<Answer> {
    const { message, id, now } = query;
    let request: LeaseRequest | undefined;
    let hasWaited = false;
    try {
      request = this.requestOf(query);
      if (requiresSharing(message) && (await this.hasUnshared(query))) return notShared();
      const asked = request;
      // A request that waits in the lease engine is recorded in `retries`, so that a RELEASE can find and cancel it.
      const lease = await this.leases.request(asked, () => {
        hasWaited = true;
        this.retries.add(asked, now);
      });
      this.retries.delete(id);
      return granted(Type.ACK, query, lease);
    } catch (error) {
      const retryAt = error instanceof LeaseError ? error.retryAt : undefined;
      if (hasWaited) this.retries.delete(id);
      if (!request || retryAt === undefined || !message.featureList?.supported.includes(Feature.retryAfter))
        return refusal(error);
      this.retries.add(request, retryAt);
      return {
        type: Type.ACK,
        leaseTime: message.leaseTime ?? 0,
        multicastScope: message.multicastScope,
        addressRanges: [],
        currentTime: now,
        retryTime: retryAt,
        implemented: [Feature.retryAfter],
      };
    }
  }

  renew(query: Query, scopeOf: (address: Address) => Address): Promise<Answer> {
    return this.change(
      query,
      async (key) => {
        const lease = await this.leases.renew(key, this.termsOf(query.message));
        const [first = 0] = lease.addresses;
        return {
          ...granted(Type.ACK, query, lease),
          addrfamily: ADDRFAMILY[familyOf(first)],
          multicastScope: scopeOf(first),
        };
      },
      () => nak(invalidRequest(Option.leaseIdentifier), 'that lease is still waiting for addresses'),
    );
  }

  release(query: Query): Promise<Answer> {
    // The release is attributed to the message's sender, who need not be the client that made a shared lease.
    const by = `MADCAP client ${query.client}`;
    return this.change(
      query,
      async (key) => ({
        type: Type.ACK,
        implemented: sharing(query.message, await this.leases.release({ ...key, by })),
      }),
      (waiting) => {
        this.abandon(waiting.id, waiting.client);
        return { type: Type.ACK };
      },
    );
  }

  /** Drops a client's offer and its waiting request, because the client chose another server or gave up. */
  abandon(id: string, client: string | undefined): void {
    const waiting = this.retries.get(id);
    const own = waiting?.client === client ? waiting : undefined;
    if (own) this.retries.delete(id);
    this.leases.abandon(id, client, own);
  }

  /**
   * Whether the client already has a lease under this Lease Identifier that was made without the Shared Lease
   * Identifier feature. A repeated REQUEST renews its lease, which must not happen if the answer will be a NAK, so this
   * check comes first and changes nothing.
   */
  private async hasUnshared({ id, client }: Query): Promise<boolean> {
    let isUnshared = false;
    const accepts = (lease: Lease): boolean => {
      isUnshared = lease.client === client && !lease.shared;
      return false;
    };
    await this.leases.renew({ id, accepts }, {}).catch((error) => {
      if (!(error instanceof LeaseError && error.fault === 'unknown')) throw error;
    });
    return isUnshared;
  }

  /**
   * Runs a RENEW or RELEASE on the client's lease, or `ifWaiting` if its request still waits for addresses. The store
   * is consulted first, since another server may have granted the waiting request.
   */
  private async change(
    { message, id, client }: Query,
    act: (key: LeaseKey) => Promise<Answer>,
    ifWaiting: (request: LeaseRequest) => Answer,
  ): Promise<Answer> {
    const isTheirs = (held: { client?: string; shared?: boolean }): boolean =>
      held.client !== undefined && (held.shared === true || held.client === client);
    let isUnshared = false;
    const accepts = (lease: Lease): boolean => {
      isUnshared = isTheirs(lease) && !lease.shared && requiresSharing(message);
      return isTheirs(lease) && !isUnshared;
    };
    try {
      return await act({ id, accepts });
    } catch (error) {
      if (isUnshared) return notShared();
      const waiting = error instanceof LeaseError && error.fault === 'unknown' && this.retries.get(id);
      return waiting && isTheirs(waiting) ? ifWaiting(waiting) : refusal(error);
    }
  }

  private termsOf(message: Message): Terms {
    return {
      time: message.leaseTime,
      minTime: message.minimumLeaseTime,
      start: message.startTime,
      maxStart: isInTime(message) ? undefined : message.maximumStartTime,
      extra: this.settings().extraAllocationTime,
    };
  }

  private requestOf({ message, id, family, client }: Query): LeaseRequest {
    const { numberOfAddresses, addressRanges } = message;
    const most = MAX_ADDRESSES[family];
    const count = numberOfAddresses && {
      min: Math.max(1, numberOfAddresses.min),
      desired: Math.min(most, numberOfAddresses.desired),
    };
    if (count && count.min > count.desired)
      throw new LeaseError('count', `a lease has 1 to ${most} addresses`);
    let addresses: Address[] | undefined;
    if (addressRanges?.length) {
      if (countIn(addressRanges) > most)
        throw new LeaseError('address', `a lease has at most ${most} addresses`);
      addresses = [...new Set(addressesIn(addressRanges))].slice(0, count?.desired);
      if (count && addresses.length < count.min)
        throw new LeaseError('count', 'fewer addresses are listed than are asked for');
    }
    return {
      id,
      client,
      family,
      scope: message.multicastScope,
      count: addresses ? undefined : count,
      addresses,
      shared: asksFor(message, Feature.sharedLeaseIdentifier),
      clientLimit: this.settings().maxLeasesPerClient,
      ...this.termsOf(message),
    };
  }
}

/**
 * Whether a request's Start Time and Current Time are no later than its Maximum Start Time. One second is allowed,
 * since the client's clock may tick while it writes the message. Only clock skew or delay could make such a lease start
 * late, and RFC 2730 §2.12 tolerates those.
 */
function isInTime({ startTime = 0, currentTime = Infinity, maximumStartTime = Infinity }: Message): boolean {
  return Math.max(startTime, currentTime - 1) <= maximumStartTime;
}

function granted(type: number, { message, now }: Query, lease: Lease): Answer {
  const start = Math.max(lease.start, now);
  // A renewal may be decided a second after it arrived. The Lease Time is capped, so that the client never sees more
  // than it asked for.
  const wanted = Math.max(message.leaseTime ?? Infinity, message.minimumLeaseTime ?? 0, 1);
  const isTimed = message.startTime !== undefined;
  return {
    type,
    leaseTime: Math.min(lease.expires - start, wanted),
    multicastScope: message.multicastScope,
    addressRanges: blocksOf(lease.addresses),
    // A client with a slow clock would reject a Start Time later than its Maximum Start Time (RFC 2730 §3.16). Giving
    // the earlier time only makes the client stop using the lease sooner.
    startTime: isTimed ? Math.min(start, message.maximumStartTime ?? start) : undefined,
    currentTime: isTimed ? now : undefined,
    implemented: sharing(message, lease),
  };
}

function sharing(message: Message, lease: Lease): number[] | undefined {
  return lease.shared && asksFor(message, Feature.sharedLeaseIdentifier)
    ? [Feature.sharedLeaseIdentifier]
    : undefined;
}

function requiresSharing({ featureList }: Message): boolean {
  return featureList?.required.includes(Feature.sharedLeaseIdentifier) === true;
}

/**
 * Returns the NAK for a client that requires the Shared Lease Identifier feature for a lease that was made without it.
 * A lease is shared from its start or never (RFC 2730 §2.13.3).
 */
function notShared(): Answer {
  return nak(unsupportedFeatures([Feature.sharedLeaseIdentifier]), 'that lease was not made as a shared one');
}

function refusal(error: unknown): Answer {
  if (!(error instanceof LeaseError)) throw error;
  return { ...nak(ERRORS[error.fault], error.message), isWithheld: PASSING.includes(error.fault) };
}
