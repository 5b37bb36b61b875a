// The one way in which a device is written to: read, compare, PATCH, and read again.
import { type Endpoint, foreignChange, type Groups, isAt, type Role, readEndpoint } from './connection.js';
import { NmosError } from './error.js';
import type { Devices } from './host.js';
import type { Device } from './resources.js';

/** A sender or receiver, as its device's Connection API has it. */
export class Remote {
  constructor(
    private readonly devices: Devices,
    private readonly device: Device,
    private readonly role: Role,
    private readonly id: string,
  ) {}

  get(name: string): ReturnType<Devices['get']> {
    return this.devices.get(this.device, `${this.role}/${this.id}/${name}`);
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
   * `plan` sees `active` as it is a moment before the write, and gives the PATCH, or throws. Nothing is written if
   * the groups are there already. It resolves with `active` as it is afterwards, which the caller must compare.
   */
  async write(groups: Groups, plan: (active: Endpoint) => unknown): Promise<Endpoint> {
    const { active, staged, url } = await this.both();
    if (isAt(active, groups)) return active;
    const foreign = foreignChange(active, staged, groups);
    if (foreign) throw new NmosError('refused', foreign);
    try {
      await this.devices.patch(url, plan(active));
    } catch (error) {
      if (!(error instanceof NmosError) || error.fault !== 'device') throw error;
      if (error.status === 423) throw new NmosError('refused', 'someone has scheduled an activation', 423);
      // After a 500, or no answer, the write may have been made all the same.
      const after = (error.status ?? 500) >= 500 ? await this.active().catch(() => undefined) : undefined;
      if (after && isAt(after, groups)) return after;
      throw error;
    }
    return this.active();
  }
}
