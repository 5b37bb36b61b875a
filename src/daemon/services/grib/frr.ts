import { FRR_CHECK_INTERVAL, type FrrConfig } from '../../../config/sections/grib.js';
import type { FrrRoutes } from '../../../store/sqlite/frr-routes.js';
import type { Seconds } from '../../../time/clock.js';
import { timeJson } from '../../../time/json.js';
import { beyond, inWords, without } from './routes.js';
import { Target, type TargetHost, type View } from './target.js';
import { configure, type Instance, readInstance } from './vtysh.js';

/** One bgpd. Every run starts from what bgpd has, so it does not matter which side restarted. */
export class FrrTarget extends Target {
  /** Once false, our routes are withdrawn. */
  configured = true;
  private installed: readonly string[] = [];
  private foreign: readonly string[] = [];
  private stray: readonly string[] = [];
  /** The operator's lines that the last check missed for the first time. */
  private awaited: readonly string[] = [];
  private checked: Seconds | undefined;

  /** `onEmptied` hears that it is not configured, and that nothing of ours is left in it. */
  constructor(
    host: TargetHost,
    public config: FrrConfig,
    private readonly record: FrrRoutes,
    private readonly onEmptied: () => void,
  ) {
    super(host);
  }

  protected view(): View {
    const { config, configured, installed, foreign, stray, checked } = this;
    const view: View = { kind: 'frr', name: config.vtySocket, configured, installed, foreign, stray };
    return checked === undefined ? view : { ...view, checked: timeJson(checked) };
  }

  /** A bgpd that comes back has no routes of ours, so it is not left waiting for longer than one that stayed. */
  protected override longestRetry(): Seconds {
    return Math.min(super.longestRetry(), this.config.checkInterval);
  }

  protected async update(signal: AbortSignal): Promise<Seconds> {
    const { config, record } = this;
    const done = (): boolean => !this.configured && record.of(config).length === 0;
    if (!done()) {
      const instance = await readInstance(config, signal);
      const before = this.installed;
      this.checked = this.host.clock.wall();
      // A line with options is not one that we wrote: the operator has taken it over.
      this.installed = record.of(config).filter((route) => instance?.networks.get(route) === '');
      this.reportVanished(without(before, instance?.networks.keys() ?? []));
      // The record stays, since bgpd may be about to load a saved config with our lines in it.
      if (!instance)
        throw new Error('bgpd has no "router bgp" in the default VRF, and mascd never creates one');
      await this.reconcile(config, instance, signal);
    }
    if (done()) this.onEmptied();
    return Math.min(config.checkInterval, this.awaited.length > 0 ? FRR_CHECK_INTERVAL : Infinity);
  }

  private async reconcile(config: FrrConfig, instance: Instance, signal: AbortSignal): Promise<void> {
    const wanted = this.configured ? this.host.wanted() : [];
    const absent = without(wanted, instance.networks.keys());
    // bgpd may be halfway through loading its config, and to add the operator's line would make it ours.
    const missing = without(absent, this.foreign);
    this.awaited = without(absent, missing);
    let stale = without(this.installed, wanted);
    let added: string[] = [];
    let failure: unknown;
    this.foreign = without(wanted, [...absent, ...this.installed]);
    this.stray = this.strayLines(instance, wanted);

    // Additions go first, so that a route that gives way to its aggregate leaves no gap.
    try {
      this.record.replace(config, [...this.installed, ...missing]);
      await configure(config, instance, 'network', missing, signal);
      added = missing;
      this.installed = [...this.installed, ...added];
    } catch (error) {
      // Space that is no longer ours must go all the same (§4.2).
      stale = beyond(stale, wanted);
      failure = error;
    }
    this.reportChange(added, []);

    await configure(config, instance, 'no network', stale, signal);
    this.installed = without(this.installed, stale);
    this.reportChange([], stale);
    if (stale.length > 0) this.record.replace(config, without(this.record.of(config), stale));
    if (failure) throw failure;
  }

  /**
   * Lines like those that we once added, for space that is no longer ours. A saved config brings them back,
   * but the operator may have typed the same, so they are reported and never removed.
   */
  private strayLines({ networks }: Instance, wanted: readonly string[]): string[] {
    const plain = [...networks.keys()].filter((route) => networks.get(route) === '');
    return beyond(this.record.formerAmong(without(plain, [...this.installed, ...wanted])), wanted);
  }

  private reportVanished(routes: readonly string[]): void {
    if (routes.length === 0) return;
    const text = `lost ${inWords(routes)}, as happens when FRR is reloaded or restarted`;
    this.report('routes-vanished', 'warn', text, { routes });
  }
}
