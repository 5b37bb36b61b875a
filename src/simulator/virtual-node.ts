import type { Lease } from '../leases/lease.js';
import type { NodeEvent } from '../masc/events.js';
import { MascNode } from '../masc/node.js';
import type { NodeSettings } from '../masc/settings.js';
import type { HeardClaims, Snapshot, Storage } from '../masc/storage.js';
import type { Seconds } from '../time/clock.js';
import type { Random } from '../time/random.js';
import type { VirtualClock, VirtualTime } from './virtual-clock.js';
import type { VirtualNetwork } from './virtual-network.js';

export interface VirtualWorld {
  readonly time: VirtualTime;
  readonly network: VirtualNetwork;
  readonly random: Random;
}

export type DiskImage = Pick<VirtualDisk, 'snapshot' | 'heard' | 'leases'>;

const BLANK: Snapshot = { claims: [], demand: [], dropped: [], kept: [], leaf: true };

class VirtualDisk implements Storage {
  snapshot: Snapshot | undefined;
  heard: HeardClaims[] = [];
  leases = new Map<string, Lease>();
  isFull = false;

  image(): DiskImage {
    return { snapshot: this.snapshot, heard: [...this.heard], leases: new Map(this.leases) };
  }

  /** Replaces the disk's contents with an image, or with nothing if no image is given. */
  replace(image?: DiskImage): void {
    this.snapshot = image?.snapshot;
    this.heard = [...(image?.heard ?? [])];
    this.leases = new Map(image?.leases);
  }

  /**
   * Restores a backup. The state is marked as coming from a backup even if the backup is empty, because it was taken
   * before the node's first save.
   */
  restore(backup?: DiskImage): void {
    this.replace(backup);
    this.snapshot = { ...(this.snapshot ?? BLANK), origin: 'backup' };
  }

  /**
   * Keeps only what the first release stored (state format 1): the node's own claims, its operator's decisions and its
   * leases.
   */
  toFormat1(): void {
    const { claims, demand, dropped, kept, leaf } = this.snapshot ?? BLANK;
    this.snapshot = { claims, demand, dropped, kept, leaf, origin: 'format 1' };
    this.heard = [];
  }

  load(): Snapshot | undefined {
    return this.snapshot;
  }

  save(snapshot: Snapshot): void {
    if (this.isFull) throw new Error('the disk is full');
    this.snapshot = snapshot;
  }

  loadHeard(): HeardClaims[] {
    return this.heard;
  }

  saveHeard(batches: readonly HeardClaims[], replaces: boolean): void {
    if (this.isFull) throw new Error('the disk is full');
    if (replaces) this.heard = [];
    for (const batch of batches) this.heard.push(batch);
  }
}

/** A simulated machine that runs the daemon's MASC node. Its disk and its clock's skew survive a crash. */
export class VirtualNode {
  readonly disk = new VirtualDisk();
  /** The MASC node, or undefined while the machine is down. */
  masc: MascNode | undefined;
  /** The machine's clock, or undefined while the machine is down. */
  clock: VirtualClock | undefined;
  private offset: Seconds = 0;

  constructor(
    private readonly world: VirtualWorld,
    readonly address: string,
    /** The settings that the node gets at its next start. */
    public settings: NodeSettings,
    private readonly emit: (event: NodeEvent) => void,
  ) {}

  get skew(): Seconds {
    return this.offset;
  }

  /** Sets the skew, which steps the machine's wall clock. */
  set skew(skew: Seconds) {
    this.offset = skew;
    if (this.clock) this.clock.skew = skew;
    this.running?.clockStepped();
  }

  start(): MascNode {
    if (this.masc) return this.masc;
    const { time, random } = this.world;
    const clock = time.clock();
    clock.skew = this.offset;
    const network = this.world.network.attach(this.address, (from, link) => masc.accept(from, link));
    const masc: MascNode = new MascNode(this.settings, {
      clock,
      random,
      network,
      storage: this.disk,
      emit: this.emit,
    });
    this.clock = clock;
    this.masc = masc;
    masc.start();
    return masc;
  }

  get isPaused(): boolean {
    return this.clock?.paused !== undefined;
  }

  /** The MASC node, unless the machine is down or paused. */
  get running(): MascNode | undefined {
    return this.isPaused ? undefined : this.masc;
  }

  /**
   * Suspends the machine like a virtual machine: its timers and monotonic clock stand still, and it reads and answers
   * nothing.
   */
  pause(): void {
    if (!this.clock) return;
    this.clock.pause();
    this.world.network.pause(this.address);
  }

  /** Ends a pause. The node finds that its wall clock has jumped by the length of the pause. */
  resume(): void {
    if (!this.isPaused) return;
    this.clock?.resume();
    this.world.network.resume(this.address);
    this.masc?.clockStepped();
  }

  /** Stops the machine's timers for good. Its node still answers the messages that it receives. */
  freeze(): void {
    this.clock?.halt();
  }

  crash(losesDisk = false): void {
    this.freeze();
    this.world.network.detach(this.address);
    this.clock = this.masc = undefined;
    if (losesDisk) this.disk.replace();
  }

  /** Stops the node cleanly. A paused machine cannot do that, and is simply switched off. */
  stop(): void {
    this.running?.stop();
    this.crash();
  }
}
