import type { Link, LinkHandler, Network } from '../masc/session/transport.js';
import type { Clock, Seconds, Timer } from '../time/clock.js';
import type { VirtualTime } from './virtual-clock.js';

type Accept = (from: string, link: Link) => LinkHandler | undefined;
type CutMode = 'reset' | 'silent';

const DEFAULT_DELAY: Seconds = 0.01;
/** The octets in flight at which a writer is asked to wait. */
const WINDOW = 256 * 1024;
const RESET = 'connection reset';

/** What lies between two addresses. */
class Path {
  delay = DEFAULT_DELAY;
  cut: CutMode | undefined;
  readonly ends = new Set<End>();

  /** `paused` has the addresses of the hosts that read nothing for now. */
  constructor(readonly paused: ReadonlySet<string>) {}
}

/** Data, a step of the handshake, or the reason why the connection is over. */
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

  /** Loses what was on its way here. */
  discard(): void {
    this.first = this.last = undefined;
    this.timer.stop();
  }

  resume(): void {
    if (this.first && !this.timer.running) this.timer.start(this.path.delay);
  }

  /** One segment for each firing, so that a run can be stopped between any two. */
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

/** TCP in virtual time: ordered, delayed and flow-controlled. Ports are ignored. */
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

  /** A crash. The host hears nothing more; its peers get what it had sent, then a reset. */
  detach(address: string): void {
    this.listeners.delete(address);
    for (const path of this.pathsFrom(address).values()) {
      for (const end of path.ends) if (end.address === address) end.close(RESET);
    }
    this.paused.delete(address);
  }

  /** The host reads and answers nothing, not even a dial. What is sent to it waits until `resume`. */
  pause(address: string): void {
    this.paused.add(address);
  }

  resume(address: string): void {
    this.paused.delete(address);
    for (const path of this.pathsFrom(address).values()) for (const end of path.ends) end.resume();
  }

  /** The one-way delay, in both directions. */
  setDelay(a: string, b: string, delay: Seconds): void {
    this.path(a, b).delay = delay;
  }

  /** `reset` breaks connections and fails dials. `silent` holds everything back until `heal`. */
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
