import type { Address } from '../../../address/address.js';
import type { Config } from '../../../config/config.js';
import type { SapConfig } from '../../../config/sections/sap.js';
import { SAP_PORT, sapGroups } from '../../../sap/groups.js';
import { OUTCOMES, type Outcome, SapListener } from '../../../sap/listener.js';
import { DeviceGroups } from '../../../system/udp/device-groups.js';
import type { DeviceSockets } from '../../../system/udp/device-socket.js';
import type { Seconds, Timer } from '../../../time/clock.js';
import type { ConfigPath } from '../../host/config-changes.js';
import { counter, gauge, type Metric } from '../../host/metrics.js';
import type { Problem } from '../../host/problems.js';
import type { Change, Daemon, Running } from '../../host/service.js';
import { inflate, streamsOf } from './payload.js';

/** The time between checks of the machine's interfaces, which may come and go while the listener runs. */
const POLL: Seconds = 2;
/**
 * The size in bytes of each socket's receive buffer, which must hold the burst from a device that announces all its
 * streams at once. Linux caps it at net.core.rmem_max.
 */
const RECEIVE_BUFFER = 2 ** 20;
/**
 * How long a dropped announcement is reported as a problem. The problem is logged once, however many more are dropped
 * in that time.
 */
const REMEMBERED: Seconds = 600;
const LEFT_OUT: Partial<Record<Outcome, string>> = {
  full: 'there is no room for more',
  busy: 'they come faster than mascd reads them',
  'too-large': 'they are too long or name too many streams',
};

/** Runs a SAP listener on this machine's configured interfaces. */
export class RunningSap implements Running<'sap'> {
  private readonly listener: SapListener;
  private readonly groups: DeviceGroups;
  private readonly poll: Timer;
  private readonly unsubscribe: () => void;
  private readonly leftOut = new Map<Outcome, { sender: string; name: string; at: Seconds }>();
  private interfaces: readonly string[] = [];
  private configuredGroups: readonly Address[] = [];

  constructor(
    private readonly daemon: Pick<Daemon, 'clock' | 'events' | 'scopes' | 'sightings'>,
    config: SapConfig,
    devices: DeviceSockets,
  ) {
    const { clock, events, sightings } = daemon;
    this.listener = new SapListener({ clock, sightings, inflate, streamsOf });
    this.groups = new DeviceGroups(devices, SAP_PORT, (socket, { name }) => {
      socket.setRecvBufferSize(RECEIVE_BUFFER);
      socket.on('message', (data, from) => this.receive(data, from.address, name));
    });
    this.poll = clock.timer(() => this.refresh());
    this.unsubscribe = events.subscribe(({ kind }) => {
      if (kind === 'scopes-changed') this.poll.start(Math.min(this.poll.remaining, 0.05));
    });
    this.listenOn(config);
  }

  prepare({ sap }: Config, changed: readonly ConfigPath[]): Change {
    return { apply: () => changed.length > 0 && this.listenOn(sap as SapConfig) };
  }

  private listenOn({ interfaces, groups }: SapConfig): void {
    this.configuredGroups = groups;
    this.interfaces = [...new Set(interfaces)];
    this.listener.keepOnly(interfaces);
    this.refresh();
    const text = `Listening to SAP on ${this.interfaces.join(', ')}`;
    this.daemon.events.emit({
      kind: 'report',
      name: 'sap-started',
      level: 'info',
      text,
      fields: { interfaces },
    });
  }

  problems(): Problem<'sap'>[] {
    const now = this.daemon.clock.monotonic();
    return [
      ...[...this.groups.errors].map(([name, error]) => ({
        text: `SAP is not heard on ${name}: ${error}. Mend that interface, and mascd takes it up by itself; or take it out of sap.interfaces.`,
      })),
      ...[...this.leftOut]
        .filter(([, { at }]) => now - at < REMEMBERED)
        .map(([outcome, { sender, name }]) => ({
          subject: outcome,
          text: `SAP announcements are left out, because ${LEFT_OUT[outcome]}, so their groups may be leased. The last came from ${sender} on ${name}; check that device.`,
        })),
    ].map((problem) => ({ kind: 'sap', ...problem }));
  }

  metrics(): Metric[] {
    const { packets, announcements } = this.listener;
    return [
      counter(
        'mascd_sap_packets_total',
        'SAP packets, by what became of them.',
        OUTCOMES.map((outcome) => [packets[outcome], { outcome }]),
      ),
      gauge('mascd_sap_announcements', 'SAP announcements that are neither deleted nor timed out.', [
        [announcements],
      ]),
    ];
  }

  stop(): void {
    this.unsubscribe();
    this.poll.stop();
    this.groups.update([]);
    this.listener.keepOnly([]);
  }

  private receive(data: Buffer, sender: string, name: string): void {
    try {
      const outcome = this.listener.receive(data, sender, name);
      if (LEFT_OUT[outcome]) this.leftOut.set(outcome, { sender, name, at: this.daemon.clock.monotonic() });
    } catch (error) {
      // Anybody on the link can send a packet, so a bug in reading one must not crash the daemon.
      const text = `Could not read a SAP packet from ${sender}: ${String(error)}`;
      const fields = { sender, error: (error as Error).stack };
      this.daemon.events.emit({
        kind: 'report',
        name: 'sap-failed',
        level: 'error',
        text,
        fields,
        limited: true,
      });
    }
  }

  private refresh(): void {
    this.poll.start(POLL);
    const groups = sapGroups(this.daemon.scopes.all, this.configuredGroups);
    this.groups.update(
      this.interfaces.flatMap((name) => groups.map((group) => ({ interface: name, group }))),
    );
  }
}
