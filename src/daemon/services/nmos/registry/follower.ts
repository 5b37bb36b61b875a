// Keeps a copy of one IS-04 registry's four lists: senders, devices, flows and receivers. A feed is one of these lists
// with its subscription. In each round, the follower subscribes to every list that has no subscription and then reads
// all lists in full. A new round follows any break, and rounds are repeated as polling for as long as a list cannot be
// subscribed to.

import { chooseVersion, DOWNGRADE, isUnsupported, Listing } from '../../../../nmos/paging.js';
import { fieldsOf, KINDS, type Kind } from '../../../../nmos/resources.js';
import { Mirror } from '../../../../nmos/resources-mirror.js';
import { monotonic } from '../../../../system/clock.js';
import { BackOff } from '../../../../time/back-off.js';
import type { Seconds } from '../../../../time/clock.js';
import { CallError, type NmosClient } from '../http/client.js';

export interface RegistryStatus {
  readonly url: string;
  /** The version of the registry's Query API that is in use, such as v1.3. */
  readonly version: string | undefined;
  /**
   * A registry is `connecting` until the first attempt to read it has ended, and `behind` until its subscriptions have
   * caught up. While it is `down`, the resources that it last listed stay in the merged view.
   */
  readonly state: 'connecting' | 'behind' | 'subscribed' | 'polling' | 'down';
  /** Whether all four lists were read to their ends and are being kept current. */
  readonly complete: boolean;
  /** What is wrong with the registry, worded for the operator, or undefined if nothing is. */
  readonly problem: string | undefined;
  readonly senders: number;
}

export type QueryClient = Pick<NmosClient, 'get' | 'send' | 'listen'>;

const FIRST_RETRY: Seconds = 0.25;
const LONGEST_RETRY: Seconds = 8;
const POLL: Seconds = 5;
/**
 * The time between attempts to subscribe while a list is polled. A subscription that has lasted this long also resets
 * the back-off.
 */
const RESUBSCRIBE: Seconds = 30;
/** The time between full readings of the lists while subscriptions work, in case a subscription left a change out. */
const RELIST: Seconds = 300;
/**
 * After this many subscriptions in a row have closed early, the list is polled instead, which gives a steadier view.
 */
const MAX_DROPS = 3;
const LONGEST_LISTING: Seconds = 120;
/**
 * A new subscription first sends the list's full state, and does not mark its end. If the list could not be read in
 * full for comparison, that state counts as received once the subscription has paused for this long.
 */
const SYNC_PAUSE: Seconds = 1;

/** One of the registry's four lists, with the state of its subscription and of its last listing. */
interface Feed {
  readonly mirror: Mirror<Kind>;
  socket?: { close(): void; readonly downgraded: boolean };
  /** Why the list has no subscription, if subscribing failed or was given up. */
  refusal?: string;
  subscribeAt: Seconds;
  /** The number of WebSockets in a row that closed soon after they had opened. */
  drops: number;
  /** A timer that runs while a new subscription is still sending the list's full state. */
  sync?: NodeJS.Timeout;
  listed?: Pick<Listing<Kind>, 'form' | 'downgraded' | 'problem' | 'malformed'>;
}

export class Follower {
  private readonly feeds = KINDS.map(
    (kind): Feed => ({ mirror: new Mirror(kind), subscribeAt: 0, drops: 0 }),
  );
  readonly mirrors = Object.fromEntries(this.feeds.map(({ mirror }) => [mirror.kind, mirror])) as Record<
    Kind,
    Mirror<Kind>
  >;
  private phase: 'connecting' | 'up' | 'down' | 'stopped' = 'connecting';
  private version: string | undefined;
  private failure: string | undefined;
  private readonly retry = new BackOff(FIRST_RETRY);
  private brokeAt = -Infinity;
  private listedAt = -Infinity;
  /**
   * Whether a WebSocket has closed and the lists have not been read again since, so that changes may have been missed.
   */
  private broken = false;
  private nextRound: { readonly until: Seconds; readonly timer: NodeJS.Timeout } | undefined;

  constructor(
    readonly url: string,
    private readonly client: QueryClient,
    private readonly onChange: () => void,
  ) {
    this.roundWithin(0);
  }

  get up(): boolean {
    return this.phase === 'up';
  }

  status(): RegistryStatus {
    const { url, version, feeds, up } = this;
    const common = { url, version, senders: this.mirrors.senders.held.size };
    if (!up)
      return {
        ...common,
        state: this.phase === 'down' ? 'down' : 'connecting',
        complete: false,
        problem: this.failure ?? 'its lists are still being read',
      };
    const partial = feeds.find(({ listed }) => listed?.problem);
    const behind = feeds.find(isBehind);
    const stalled = feeds.find(isStalled);
    const refusal =
      feeds.find((feed) => feed.refusal)?.refusal ??
      (stalled && `its subscription to ${stalled.mirror.kind} leaves out what it lists`);
    const malformed = feeds.reduce((sum, { listed }) => sum + (listed?.malformed ?? 0), 0);
    const problems = [
      partial && `the list of ${partial.mirror.kind} is incomplete: ${partial.listed?.problem}`,
      behind &&
        `its subscription to ${behind.mirror.kind} has not caught up, so senders get no new groups for now`,
      refusal && `changes are polled for every ${POLL} s: ${refusal}`,
      malformed && `skipped ${malformed} malformed ${malformed === 1 ? 'resource' : 'resources'}`,
    ];
    return {
      ...common,
      state: behind ? 'behind' : !stalled && feeds.every(({ socket }) => socket) ? 'subscribed' : 'polling',
      complete: !partial && !behind && !this.broken,
      problem: problems.filter(Boolean).join('; ') || undefined,
    };
  }

  stop(): void {
    this.phase = 'stopped';
    clearTimeout(this.nextRound?.timer);
    this.forget();
  }

  private get stopped(): boolean {
    return this.phase === 'stopped';
  }

  /**
   * Closes the subscriptions and forgets what the registry supports, because it may come back as different software.
   * Its resources are kept.
   */
  private forget(): void {
    for (const feed of this.feeds) {
      feed.socket?.close();
      clearTimeout(feed.sync);
      Object.assign(feed, {
        sync: undefined,
        socket: undefined,
        refusal: undefined,
        listed: undefined,
        subscribeAt: 0,
        drops: 0,
      });
    }
  }

  private roundWithin(delay: Seconds): void {
    const until = monotonic() + delay;
    if (this.stopped || (this.nextRound && this.nextRound.until <= until)) return;
    clearTimeout(this.nextRound?.timer);
    this.nextRound = { until, timer: setTimeout(() => void this.round(), delay * 1000) };
  }

  private backOff(): Seconds {
    if (monotonic() - this.brokeAt > RESUBSCRIBE && this.up) this.retry.reset();
    this.brokeAt = monotonic();
    return this.retry.next(LONGEST_RETRY);
  }

  /**
   * Subscribes, reads every list, and plans the next round. While a round runs, `nextRound` lies in the past, so that
   * no second round can start.
   */
  private async round(): Promise<void> {
    const { feeds } = this;
    const untilRelist = this.listedAt + RELIST - monotonic();
    // The lists are not read again yet if all subscriptions have caught up since this reading was planned.
    if (untilRelist > POLL && !this.broken && feeds.every(isLive)) {
      this.nextRound = undefined;
      return this.roundWithin(untilRelist);
    }
    if (this.nextRound) this.nextRound = { ...this.nextRound, until: -Infinity };
    let delay: Seconds;
    try {
      const base = await this.locate();
      await Promise.all(feeds.map((feed) => this.subscribe(base, feed)));
      const listings = await Promise.all(feeds.map((feed) => this.list(base, feed)));
      if (this.stopped) return;
      if (listings.every(({ problem, found }) => problem && found.size === 0))
        throw new CallError(listings[0]?.problem ?? '');
      for (const listing of listings) {
        const { kind, form, downgraded, problem, malformed } = listing;
        const feed = feeds.find(({ mirror }) => mirror.kind === kind);
        feed?.mirror.endListing(listing);
        if (feed) feed.listed = { form, downgraded, problem, malformed };
      }
      // If a WebSocket closed while the lists were read, both the subscription and the reading may have missed a
      // change, so the lists must be read again soon.
      this.broken = feeds.some(({ socket, refusal }) => !socket && !refusal);
      delay = this.broken ? this.backOff() : feeds.every(isLive) ? RELIST : POLL;
      this.listedAt = monotonic();
      this.phase = 'up';
    } catch (error) {
      if (this.stopped) return;
      this.forget();
      this.failure = (error as Error).message;
      delay = this.backOff();
      this.phase = 'down';
    }
    this.nextRound = undefined;
    this.roundWithin(delay);
    this.onChange();
  }

  /**
   * Returns the base URL of the Query API. A version in the configured URL is used without asking the registry which
   * versions it has.
   */
  private async locate(): Promise<string> {
    const [, root, given] = /^(.*?)(?:\/x-nmos(?:\/query(?:\/(v1\.\d+))?)?)?$/.exec(this.url) ?? [];
    if (given) this.version = given;
    else if (!this.up) {
      const { status, json, complaint } = await this.client.get(`${root}/x-nmos/query/`, 'query');
      if (status !== 200 && status !== 404) throw new CallError(complaint);
      this.version = chooseVersion(json);
      if (!this.version)
        throw new CallError('it lists no Query API v1 at /x-nmos/query/; check the port in nmos.registries');
    }
    return `${root}/x-nmos/query/${this.version}`;
  }

  private async subscribe(base: string, feed: Feed): Promise<void> {
    if (feed.socket || monotonic() < feed.subscribeAt || this.stopped) return;
    const { mirror } = feed;
    const post = (body: object) => this.client.send('POST', `${base}/subscriptions`, body, 'query');
    const ask = async (params: object) => {
      // The subscription asks for no pause between messages. nmos-cpp sends only ten events in a message, so any pause
      // would hold up a large plant's changes.
      const body = { resource_path: `/${mirror.kind}`, params, persist: false, max_update_rate_ms: 0 };
      const answer = await post(body);
      // AMWA's mock registry answers 500 unless `secure` is given. The field is left out at first, because it is
      // optional and would be wrong behind a proxy that terminates TLS.
      return answer.status === 500 ? post({ ...body, secure: base.startsWith('https:') }) : answer;
    };
    try {
      let answer = await ask(DOWNGRADE);
      const downgraded = !isUnsupported(answer.status);
      if (!downgraded) answer = await ask({});
      if (answer.status === 403)
        throw new CallError(`${answer.complaint}; subscribing needs write permission in x-nmos-query`);
      if (answer.status !== 200 && answer.status !== 201) throw new CallError(answer.complaint);
      const { ws_href } = fieldsOf(answer.json);
      if (typeof ws_href !== 'string') throw new CallError('its subscription has no ws_href');
      let closed = false;
      const openedAt = monotonic();
      mirror.beginSubscription();
      const close = await this.client.listen(ws_href, {
        message: (json) => {
          if (mirror.takeGrain(json)) this.noteSync(feed);
          if (mirror.needsListing) this.roundWithin(POLL);
          this.onChange();
        },
        closed: (why) => {
          closed = true;
          feed.socket = undefined;
          feed.drops = monotonic() - openedAt < RESUBSCRIBE ? feed.drops + 1 : 0;
          if (feed.drops >= MAX_DROPS)
            Object.assign(feed, { refusal: why, subscribeAt: monotonic() + RESUBSCRIBE });
          if (!this.broken) this.roundWithin(this.backOff());
          this.broken = true;
          this.onChange();
        },
      });
      if (this.stopped) close();
      else if (!closed) Object.assign(feed, { socket: { close, downgraded }, refusal: undefined });
    } catch (error) {
      // After a first failure to subscribe, the next round tries again, because the registry may still be starting.
      // After a later failure, the next try waits for `RESUBSCRIBE` seconds.
      feed.subscribeAt = feed.refusal ? monotonic() + RESUBSCRIBE : 0;
      feed.refusal = (error as Error).message;
    }
  }

  private noteSync(feed: Feed): void {
    clearTimeout(feed.sync);
    if (this.stopped) return;
    feed.sync = setTimeout(() => {
      feed.sync = undefined;
      this.onChange();
    }, SYNC_PAUSE * 1000);
  }

  private async list(base: string, feed: Feed): Promise<Listing<Kind>> {
    const listing = new Listing(feed.mirror.kind, feed.listed?.problem ? 0 : feed.listed?.form);
    const deadline = monotonic() + LONGEST_LISTING;
    feed.mirror.beginListing();
    try {
      while (listing.query !== undefined && !this.stopped) {
        if (monotonic() > deadline) listing.end(`reading it takes more than ${LONGEST_LISTING} s`);
        else listing.take(await this.client.get(`${base}/${listing.kind}${listing.query}`, 'query'));
      }
    } catch (error) {
      listing.end((error as Error).message);
    }
    return listing;
  }
}

/**
 * Whether a list has a subscription that covers all that a full reading of the list asked for, including resources of
 * older API versions.
 */
function isCovered({ socket, listed }: Feed): boolean {
  return !!socket && (socket.downgraded || !listed?.downgraded);
}

function isStalled(feed: Feed): boolean {
  const { backlog } = feed.mirror;
  return isCovered(feed) && backlog.size > 0 && backlog.isStalled;
}

/**
 * Whether the subscription has not caught up, so that a change may still be waiting in the registry's queue behind
 * older messages.
 */
function isBehind(feed: Feed): boolean {
  if (feed.socket && feed.sync && feed.listed?.problem) return true;
  return isCovered(feed) && feed.mirror.backlog.size > 0 && !isStalled(feed);
}

/** Whether the subscription alone keeps the list current. */
function isLive(feed: Feed): boolean {
  const { listed, mirror } = feed;
  return isCovered(feed) && !listed?.problem && !mirror.needsListing && mirror.backlog.size === 0;
}
