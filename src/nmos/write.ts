// The one way in which a device is written to: read, compare, PATCH, and read again.

import type { Seconds } from '../time/clock.js';
import { type Endpoint, foreignChange, type Groups, isAt, type Role, readEndpoint } from './connection.js';
import { NmosError } from './error.js';
import type { Devices, NmosHost } from './host.js';
import type { Device } from './resources.js';

const POLL: Seconds = 0.5;
/** How long a move waits for a device to show a change that it has accepted. */
export const MOVE_PATIENCE: Seconds = 5;

/** A sender or receiver, as its device's Connection API has it. */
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

  /** `active` comes last, as it decides whether the thing is on. */
  async both(): Promise<{ active: Endpoint; staged: Endpoint; url: string }> {
    const { json, url } = await this.get('staged');
    return { staged: readEndpoint(this.role, json), active: await this.active(), url };
  }

  /**
   * `plan` sees both as they are a moment before the write, and gives the PATCH, or throws. Nothing is written if
   * the groups are there already. It resolves with `active` as it is afterwards, which the caller must compare:
   * at once, or with `patience` as soon as it has the groups.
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
      // The answer holds all that was staged, so it tells a device that refuses from one that is slow or overruled.
      if (!isAt(readEndpoint(this.role, answer), groups))
        throw new NmosError('device', 'it answered 200, but with other groups', 200);
      if (clock.monotonic() >= until) return after;
      await new Promise<void>((resolve) => clock.timer(resolve).start(POLL));
    }
  }
}
