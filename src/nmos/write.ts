// Every write to a device goes through this file, which reads the device, checks for others' changes, sends the
// PATCH, and reads the device again.

import type { Seconds } from '../time/clock.js';
import { type Endpoint, foreignChange, type Groups, isAt, type Role, readEndpoint } from './connection.js';
import { NmosError } from './error.js';
import type { Devices, NmosHost } from './host.js';
import type { Device } from './resources.js';

const POLL: Seconds = 0.5;
/** How long "mascctl sender move" waits for a device to show a change that it has accepted. */
export const MOVE_PATIENCE: Seconds = 5;

/** Reads and writes one sender or receiver through its device's IS-05 Connection API. */
export class ConnectionClient {
  constructor(
    private readonly host: NmosHost,
    private readonly device: Device,
    private readonly role: Role,
    private readonly id: string,
  ) {}

  get(name: string): ReturnType<Devices['get']> {
    return this.host.devices.get(this.device, `${this.role}/${this.id}/${name}`);
  }

  async active(): Promise<Endpoint> {
    return readEndpoint(this.role, (await this.get('active')).json);
  }

  /**
   * Reads the IS-05 `staged` and `active` parameters. `active` is read last, because a write repeats its on/off state
   * and must not undo a switch that somebody has just made.
   */
  async both(): Promise<{ active: Endpoint; staged: Endpoint; url: string }> {
    const { json, url } = await this.get('staged');
    return { staged: readEndpoint(this.role, json), active: await this.active(), url };
  }

  /**
   * Writes `groups`, unless they are active already. `plan` gets `active` and `staged` as they are just before the
   * write, and returns the PATCH or throws. The result is `active` after the write, and the caller must check that it
   * has the groups. A device that does not show them at once is polled for up to `patience` seconds.
   */
  async write(
    groups: Groups,
    plan: (active: Endpoint, staged: Endpoint) => unknown,
    patience: Seconds = 0,
  ): Promise<Endpoint> {
    const { active, staged, url } = await this.both();
    if (isAt(active, groups)) return active;
    const foreign = foreignChange(active, staged, groups);
    if (foreign) throw new NmosError('refused', foreign);
    let answer: unknown;
    try {
      answer = await this.host.devices.patch(url, plan(active, staged));
    } catch (error) {
      if (!(error instanceof NmosError) || error.fault !== 'device') throw error;
      if (error.status === 423) throw new NmosError('refused', 'someone has scheduled an activation', 423);
      // After a 500, or no answer, the write may have been made all the same.
      const after = (error.status ?? 500) >= 500 ? await this.active().catch(() => undefined) : undefined;
      if (after && isAt(after, groups)) return after;
      throw error;
    }
    const { clock } = this.host;
    for (const until = clock.monotonic() + patience; ; ) {
      const after = await this.active();
      if (isAt(after, groups)) return after;
      // The answer to a PATCH holds all that was staged. If it lacks our groups, the device refused them, and is not
      // merely slow or overruled by another controller.
      if (!isAt(readEndpoint(this.role, answer), groups))
        throw new NmosError('device', 'it answered 200, but with other groups', 200);
      if (clock.monotonic() >= until) return after;
      await new Promise<void>((resolve) => clock.timer(resolve).start(POLL));
    }
  }
}
