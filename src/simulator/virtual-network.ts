import type { Link, LinkHandler, Network } from '../masc/session/transport.js';
import type { Clock, Seconds, Timer } from '../time/clock.js';
import type { VirtualTime } from './virtual-clock.js';

type Accept = (from: string, link: Link) => LinkHandler | undefined;
type CutMode = 'reset' | 'silent';

const DEFAULT_DELAY: Seconds = 0.01;
/** A writer is asked to wait once this many octets are in flight, as with a full TCP window. */
const WINDOW = 256 * 1024;
const RESET = 'connection reset';

/** The network path between two addresses, with its delay, any cut, and the connections that use it. */
class Path {
  delay = DEFAULT_DELAY;
  cut: CutMode | undefined;
  readonly ends = new Set<End>();

  /** `paused` holds the addresses of the hosts that are suspended, and so read nothing for now. */
  constructor(readonly paused: ReadonlySet<string>) {}
}

/** What a segment carries: data, a callback for a step of the handshake, or the reason why the connection has ended. */
type Payload = Buffer | (() => void) | string;

interface Segment {
  readonly due: Seconds;
  readonly payload: Payload;
  next: Segment | undefined;
}

/** One end of a connection, with the segments that are on their way to it. */
class End implements Link {
  other: End = this;
  handler: LinkHandler | undefined;
  open = true;
  private first: Segment | undefined;
  private last: Segment | undefined;
  private inFlight = 0;
  private blocked = false;
  private readonly timer: Timer;

  constructor(
    readonly address: string,
    private readonly path: Path,
    private readonly clock: Clock,
  ) {
    this.timer = clock.timer(() => this.deliver());
    path.ends.add(this);
  }

  write(bytes: Buffer): boolean {
    if (!this.open) return true;
    this.other.post(bytes);
    this.inFlight += bytes.length;
    this.blocked ||= this.inFlight >= WINDOW;
    return !this.blocked;
  }

  close(reason = 'connection closed by the peer'): void {
    if (!this.open) return;
    this.open = false;
    this.discard();
    this.path.ends.delete(this);
    this.other.post(reason);
  }

  post(payload: Payload): void {
    if (!this.open) return;
    const segment = { due: this.clock.monotonic() + this.path.delay, payload, next: undefined };
    if (this.last) this.last.next = segment;
    else {
      this.first = segment;
      this.timer.start(this.path.delay);
    }
    this.last = segment;
  }

  /** Drops the segments that are on their way to this end. */
  discard(): void {
    this.first = this.last = undefined;
    this.timer.stop();
  }

  resume(): void {
    if (this.first && !this.timer.running) this.timer.start(this.path.delay);
  }

  /** Delivers one segment each time the timer fires, so that a run can be stopped between any two segments. */
  private deliver(): void {
    if (!this.first || this.path.cut === 'silent' || this.path.paused.has(this.address)) return;
    const { payload, next } = this.first;
    this.first = next;
    if (next) this.timer.start(next.due - this.clock.monotonic());
    else this.last = undefined;

    if (typeof payload === 'function') payload();
    else if (typeof payload === 'string') {
      this.close();
      this.handler?.closed(payload);
    } else {
      this.handler?.received(payload);
      this.other.acknowledge(payload.length);
    }
  }

  private acknowledge(length: number): void {
    this.inFlight -= length;
    if (!this.blocked || this.inFlight > 0 || !this.open) return;
    this.blocked = false;
    this.handler?.drained();
  }
}

/** Simulates TCP in virtual time: delivery is ordered, delayed and flow-controlled. Port numbers are ignored. */
export class VirtualNetwork {
  private readonly clock: Clock;
  private readonly listeners = new Map<string, Accept>();
  private readonly paths = new Map<string, Map<string, Path>>();
  private readonly paused = new Set<string>();

  constructor(time: VirtualTime) {
    this.clock = time.wireClock();
  }

  attach(address: string, accept: Accept): Network {
    this.listeners.set(address, accept);
    return { dial: (peer, handler) => this.dial(address, peer.address, handler) };
  }

  /**
   * Simulates a host's crash. The host receives nothing more. Its peers get what it had already sent, and then a reset.
   */
  detach(address: string): void {
    this.listeners.delete(address);
    for (const path of this.pathsFrom(address).values()) {
      for (const end of path.ends) if (end.address === address) end.close(RESET);
    }
    this.paused.delete(address);
  }

  /** Suspends a host, which then reads nothing and accepts no connection. What is sent to it waits until `resume`. */
  pause(address: string): void {
    this.paused.add(address);
  }

  resume(address: string): void {
    this.paused.delete(address);
    for (const path of this.pathsFrom(address).values()) for (const end of path.ends) end.resume();
  }

  /** Sets the one-way delay between two hosts, for both directions. */
  setDelay(a: string, b: string, delay: Seconds): void {
    this.path(a, b).delay = delay;
  }

  /**
   * Cuts the path between two hosts. A `reset` cut breaks connections and refuses new ones. A `silent` cut holds all
   * segments back until `heal`.
   */
  cut(a: string, b: string, mode: CutMode = 'reset'): void {
    const path = this.path(a, b);
    path.cut = mode;
    if (mode === 'silent') return;
    for (const end of path.ends) {
      end.discard();
      end.post(RESET);
    }
  }

  heal(a: string, b: string): void {
    const path = this.path(a, b);
    path.cut = undefined;
    for (const end of path.ends) end.resume();
  }

  private dial(from: string, to: string, handler: LinkHandler): Link {
    const path = this.path(from, to);
    const caller = new End(from, path, this.clock);
    const callee = new End(to, path, this.clock);
    caller.other = callee;
    callee.other = caller;
    caller.handler = handler;
    callee.post(() => {
      const accept = this.listeners.get(to);
      if (path.cut) callee.close('network unreachable');
      else if (!accept || !caller.open) callee.close('connection refused');
      else {
        caller.post(() => handler.connected());
        callee.handler = accept(from, callee);
        if (!callee.handler) callee.close();
      }
    });
    return caller;
  }

  private path(a: string, b: string): Path {
    const path = this.pathsFrom(a).get(b) ?? new Path(this.paused);
    this.pathsFrom(a).set(b, path);
    this.pathsFrom(b).set(a, path);
    return path;
  }

  private pathsFrom(address: string): Map<string, Path> {
    const paths = this.paths.get(address) ?? new Map<string, Path>();
    this.paths.set(address, paths);
    return paths;
  }
}
