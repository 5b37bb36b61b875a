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

  /** Without an image, the disk is empty. */
  replace(image?: DiskImage): void {
    this.snapshot = image?.snapshot;
    this.heard = [...(image?.heard ?? [])];
    this.leases = new Map(image?.leases);
  }

  /** A backup says that it is one, even if it was taken before the first save. */
  restore(backup?: DiskImage): void {
    this.replace(backup);
    this.snapshot = { ...(this.snapshot ?? BLANK), origin: 'backup' };
  }

  /** Leaves what format 1 has: the node's own claims, its operator's decisions and its leases. */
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

/** A machine that runs the daemon's MASC node. Its disk and its clock's skew outlive a crash. */
export class VirtualNode {
  readonly disk = new VirtualDisk();
  /** Undefined while it is down. */
  masc: MascNode | undefined;
  /** The host's clock, while it is up. */
  clock: VirtualClock | undefined;
  private offset: Seconds = 0;

  constructor(
    private readonly world: VirtualWorld,
    readonly address: string,
    /** Read at each start. */
    public settings: NodeSettings,
    private readonly emit: (event: NodeEvent) => void,
  ) {}

  get skew(): Seconds {
    return this.offset;
  }

  /** Steps the wall clock. */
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

  /** Its node, unless the machine is down or paused. */
  get running(): MascNode | undefined {
    return this.isPaused ? undefined : this.masc;
  }

  /** As when a virtual machine is paused: its timers and monotonic clock stand still, and it reads and answers nothing. */
  pause(): void {
    if (!this.clock) return;
    this.clock.pause();
    this.world.network.pause(this.address);
  }

  /** The node finds that its wall clock has jumped by the length of the pause. */
  resume(): void {
    if (!this.isPaused) return;
    this.clock?.resume();
    this.world.network.resume(this.address);
    this.masc?.clockStepped();
  }

  /** Its timers stop for good, but it still answers what it receives. */
  freeze(): void {
    this.clock?.halt();
  }

  crash(losesDisk = false): void {
    this.freeze();
    this.world.network.detach(this.address);
    this.clock = this.masc = undefined;
    if (losesDisk) this.disk.replace();
  }

  /** A paused machine can only be switched off. */
  stop(): void {
    this.running?.stop();
    this.crash();
  }
}
