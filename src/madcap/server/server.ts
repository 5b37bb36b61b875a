import { type Address, familyOf } from '../../address/address.js';
import { MULTICAST } from '../../address/prefix.js';
import { type Scope, scopeOf } from '../../address/scope.js';
import { formatAddress } from '../../address/text.js';
import type { Clock } from '../../time/clock.js';
import { formatDuration } from '../../time/duration.js';
import { scopesHeardOn } from '../groups.js';
import { decode } from '../wire/decode.js';
import { encode } from '../wire/encode.js';
import {
  clockSkew,
  describeError,
  ErrorCode,
  invalidRequest,
  notCompleted,
  unsupportedFeatures,
} from '../wire/errors.js';
import { Feature, familyFor, type Message, Option, type Received, Type } from '../wire/message.js';
import { nestingOf } from '../wire/nesting.js';
import { requestFault } from '../wire/rules.js';
import { type Answer, asksFor, type Leases, Leasing, nak, type Query } from './leasing.js';
import { ResponseCache } from './response-cache.js';
import { scopeList } from './scope-list.js';
import { MAX_LEASE_IDENTIFIER, type MadcapSettings } from './settings.js';

/**
 * The most requests that may wait for the store at once. Further ones are dropped, and their clients retransmit them.
 */
export const MAX_COMMITTING = 8192;
/** The longest Lease Identifier, in octets, that is echoed in a NAK. A message with a longer one gets no answer. */
const MAX_ECHO = 1024;

/** Describes the socket and group on which a message arrived, and sends the answer back the same way. */
export interface Ingress {
  /** The Server Identifier to answer with. */
  readonly server: Address;
  /** The MADCAP Server Multicast Address to which the message was sent. It is undefined for a unicast message. */
  readonly group: Address | undefined;
  send(data: Buffer, client: string, port: number): void;
}

interface ServerHost {
  readonly clock: Clock;
  readonly leases: Leases;
  settings(): MadcapSettings;
  scopes(): readonly Scope[];
  /** Whether `address` is one of the server's own addresses. */
  isOwn(address: Address): boolean;
  allows(client: string): boolean;
  /** Called when a client's message gets a NAK or is left unanswered, or when the client is not allowed. */
  refused(client: string, type: number | undefined, why: string): void;
  /**
   * Called with an unexpected error in the server itself. Such errors are caught, so that no datagram can end the
   * daemon.
   */
  failed(error: unknown): void;
}

/** A MADCAP server (RFC 2730). It has no timers: clients do all the retransmitting. */
export class MadcapServer {
  /** `received` and `sent` are indexed by message type, with 0 for unknown types. `naks` is indexed by error code. */
  readonly counters = {
    received: new Float64Array(9),
    sent: new Float64Array(9),
    naks: new Float64Array(5),
    retransmissions: 0,
    ignored: { 'not-allowed': 0, garbled: 0, nak: 0, 'other-server': 0, unsatisfiable: 0, overload: 0 },
  };
  private readonly cache = new ResponseCache();
  private readonly committing = new Set<string>();
  private readonly leasing: Leasing;

  constructor(private readonly host: ServerHost) {
    this.leasing = new Leasing(host.leases, host.clock, host.settings);
  }

  receive(data: Buffer, client: string, port: number, ingress: Ingress): void {
    const { host, counters } = this;
    if (!host.allows(client)) {
      counters.ignored['not-allowed']++;
      host.refused(client, undefined, 'it is not in madcap.allow');
      return;
    }
    const message = decode(data);
    const id = message?.leaseIdentifier;
    // A NAK must echo the Lease Identifier (RFC 2730 §2.2.6), so a message without a usable one gets no answer.
    if (!message || id === undefined || id.length > 2 * MAX_ECHO) {
      counters.ignored.garbled++;
      return;
    }
    const { type } = message;
    tally(counters.received, type <= Type.GETINFO ? type : 0);
    if (type === Type.NAK) {
      counters.ignored.nak++;
      return;
    }

    const key = `${type} ${message.xid} ${id}`;
    const cached = this.cache.get(key, host.clock.monotonic());
    if (cached || this.committing.has(key)) {
      counters.retransmissions++;
      if (cached) ingress.send(cached, client, port);
      return;
    }

    const respond = (answer: Answer): void => {
      if (answer.isWithheld) {
        counters.ignored.unsatisfiable++;
        host.refused(client, type, answer.why ?? '');
        return;
      }
      const response = this.complete(answer, message, client, ingress);
      this.cache.set(key, response, host.clock.monotonic());
      ingress.send(response, client, port);
    };
    try {
      const answer = this.answer(message, id, client, ingress.group);
      if (answer instanceof Promise) void this.commit(key, answer, respond);
      else if (answer) respond(answer);
    } catch (error) {
      host.failed(error);
    }
  }

  private async commit(
    key: string,
    answer: Promise<Answer>,
    respond: (answer: Answer) => void,
  ): Promise<void> {
    this.committing.add(key);
    try {
      respond(await answer);
    } catch (error) {
      this.host.failed(error);
    }
    this.committing.delete(key);
  }

  /** Decides the answer to a client's message. Returns undefined if the server must stay silent. */
  private answer(
    message: Received,
    id: string,
    client: string,
    group: Address | undefined,
  ): Answer | Promise<Answer> | undefined {
    const { host, leasing } = this;
    const { ignored } = this.counters;
    const { type, serverIdentifier, multicastScope } = message;
    if (type === Type.REQUEST && serverIdentifier !== undefined && !host.isOwn(serverIdentifier)) {
      leasing.abandon(id, client);
      if (group === undefined) return nak(invalidRequest(Option.serverIdentifier), 'it names another server');
      ignored['other-server']++;
      return undefined;
    }
    const now = Math.floor(host.clock.wall());
    const objection = this.objection(message, id, group !== undefined, now);
    if (objection) return objection;

    const query: Query = { message, id, family: familyFor(message.addrfamily) ?? 4, client, now };
    const scopes = scopesHeardOn(group, host.scopes());
    if (type === Type.GETINFO) return information(query, scopes);
    const unknownScope =
      multicastScope !== undefined &&
      !scopes.some(({ first }) => first === multicastScope) &&
      nak(notCompleted(Option.multicastScope), `no scope here starts at ${formatAddress(multicastScope)}`);
    if (type === Type.DISCOVER) {
      const answer = unknownScope || leasing.discover(query);
      if (answer.error?.code !== ErrorCode.notCompleted) return answer;
      // A DISCOVER that cannot be met gets no NAK, since another server may be able to make an offer (RFC 2730 §2.2).
      ignored.unsatisfiable++;
      host.refused(client, type, answer.why ?? '');
      return undefined;
    }
    if (unknownScope) return unknownScope;
    if (this.committing.size >= MAX_COMMITTING) {
      ignored.overload++;
      return undefined;
    }
    if (type === Type.REQUEST) return leasing.request(query);
    if (type === Type.RELEASE) return leasing.release(query);
    // The lease's scope may have been removed from the config since the grant. The ACK then gives the start of the
    // whole multicast range as its scope.
    return leasing.renew(
      query,
      (address) => scopeOf(address, scopes)?.first ?? MULTICAST[familyOf(address)].address,
    );
  }

  /**
   * Returns the NAK for a message that is unacceptable whatever the state of the leases, or undefined if there is no
   * such fault.
   */
  private objection(message: Received, id: string, isMulticast: boolean, now: number): Answer | undefined {
    const { currentTime, featureList } = message;
    const fault =
      requestFault(message, isMulticast) ??
      (asksFor(message, Feature.retryAfter) ? Option.featureList : undefined);
    if (fault !== undefined) return nak(invalidRequest(fault), describeError(invalidRequest(fault), now));
    if (id.length > 2 * MAX_LEASE_IDENTIFIER)
      return nak(
        notCompleted(Option.leaseIdentifier),
        `its Lease Identifier is over ${MAX_LEASE_IDENTIFIER} octets`,
      );
    const skew = Math.abs((currentTime ?? now) - now);
    // While the server's own clock is in doubt, the client is not blamed for a difference between the two clocks.
    if (skew > this.host.settings().clockSkew && this.host.leases.obstacle?.stops !== 'all')
      return nak(clockSkew(now), `its clock differs from ours by ${formatDuration(skew)}`);
    if (!featureList?.required.length) return undefined;
    const { features } = this;
    const missing = [...new Set(featureList.required)]
      .filter((feature) => !features.includes(feature))
      .slice(0, 256);
    return missing.length > 0
      ? nak(unsupportedFeatures(missing), 'it requires a feature that this server lacks')
      : undefined;
  }

  private get features(): number[] {
    const always = [Feature.retryAfter, Feature.sharedLeaseIdentifier];
    return this.host.leases.isShared ? [Feature.serverMobility, ...always] : always;
  }

  /** Adds the fields that every response has, counts the response and encodes it. */
  private complete(answer: Answer, asked: Received, client: string, ingress: Ingress): Buffer {
    const { type, error } = answer;
    const named = asked.serverIdentifier;
    const response: Message = {
      type,
      addrfamily: answer.addrfamily ?? asked.addrfamily,
      xid: asked.xid,
      serverIdentifier: named !== undefined && this.host.isOwn(named) ? named : ingress.server,
      leaseIdentifier: asked.leaseIdentifier,
      leaseTime: answer.leaseTime,
      multicastScope: answer.multicastScope,
      startTime: answer.startTime,
      multicastScopeList: answer.multicastScopeList,
      nestingState: answer.nestingState,
      addressRanges: answer.addressRanges,
      currentTime: answer.currentTime,
      retryTime: answer.retryTime,
      featureList: undefined,
      error,
    };
    if (asked.featureList || (!error && asked.optionRequestList?.includes(Option.featureList))) {
      const isMobile = !error && this.host.leases.isShared && asksFor(asked, Feature.serverMobility);
      const required = [...(isMobile ? [Feature.serverMobility] : []), ...(answer.implemented ?? [])];
      response.featureList = { supported: this.features, requested: [], required };
    }
    tally(this.counters.sent, type);
    if (error) {
      tally(this.counters.naks, error.code);
      this.host.refused(client, asked.type, answer.why ?? '');
    }
    return encode(response);
  }
}

function information({ message, family, now }: Query, scopes: readonly Scope[]): Answer {
  const wants = (option: number): boolean => message.optionRequestList?.includes(option) === true;
  const list = wants(Option.multicastScopeList)
    ? scopeList(scopes, family, message.requestedLanguage)
    : undefined;
  return {
    type: Type.ACK,
    multicastScopeList: list,
    // The nesting matrix is never sent without the scope list that it refers to (RFC 2907 §3.3).
    nestingState: list && wants(Option.nestingState) ? nestingOf(list) : undefined,
    currentTime: wants(Option.currentTime) ? now : undefined,
  };
}

function tally(counts: Float64Array, index: number): void {
  counts[index] = (counts[index] ?? 0) + 1;
}
