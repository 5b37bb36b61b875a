import { FRR_CHECK_INTERVAL, type FrrConfig } from '../../../config/sections/grib.js';
import type { FrrRoutes } from '../../../store/sqlite/frr-routes.js';
import type { Seconds } from '../../../time/clock.js';
import { timeJson } from '../../../time/json.js';
import { beyond, inWords, without } from './routes.js';
import { Target, type TargetHost, type View } from './target.js';
import { configure, type Instance, readInstance } from './vtysh.js';

/**
 * An `FrrTarget` keeps the domain's routes in one FRR bgpd, as `network` lines. Every update first reads bgpd's running
 * config, so it does not matter whether mascd or bgpd has restarted.
 */
export class FrrTarget extends Target {
  /**
   * `configured` is false once the config no longer names this bgpd. The routes that mascd added there are then
   * withdrawn.
   */
  configured = true;
  /** `installed` lists the routes that mascd has added to bgpd and that are still there. */
  private installed: readonly string[] = [];
  /**
   * `foreign` lists the wanted routes for which the operator has written a `network` line. mascd leaves those lines
   * alone.
   */
  private foreign: readonly string[] = [];
  private stray: readonly string[] = [];
  /**
   * `awaited` lists the wanted routes whose `network` line the operator had written, and which the last check found
   * missing for the first time. mascd adds them only if the next check misses them too.
   */
  private awaited: readonly string[] = [];
  private checked: Seconds | undefined;

  /** `onEmptied` is called once this bgpd is no longer configured and has none of mascd's routes left. */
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

  /**
   * Retries are never further apart than the regular checks, because a bgpd that has restarted lacks mascd's routes
   * until the next try.
   */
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
      // mascd writes `network` lines without options, so a line that has options has been taken over by the operator.
      this.installed = record.of(config).filter((route) => instance?.networks.get(route) === '');
      this.reportVanished(without(before, instance?.networks.keys() ?? []));
      // Even if bgpd has no `router bgp` block, the stored record of the routes that mascd added is kept, since bgpd
      // may be about to load a saved config that contains them.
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
    // If an operator's `network` line has just vanished, mascd waits for one more check before it adds that route. bgpd
    // may be halfway through loading its config. If mascd added the route now, it would take the operator's line for
    // its own, and might later remove it.
    const missing = without(absent, this.foreign);
    this.awaited = without(absent, missing);
    let stale = without(this.installed, wanted);
    let added: string[] = [];
    let failure: unknown;
    this.foreign = without(wanted, [...absent, ...this.installed]);
    this.stray = this.strayLines(instance, wanted);

    // Routes are added before any is removed, so that there is no gap in routing when an aggregate replaces its parts.
    try {
      this.record.replace(config, [...this.installed, ...missing]);
      await configure(config, instance, 'network', missing, signal);
      added = missing;
      this.installed = [...this.installed, ...added];
    } catch (error) {
      // Although the additions failed, routes to space that the domain no longer holds must still be withdrawn (§4.2).
      // The other stale routes stay until their replacements are added.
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
   * Returns the `network` lines that match routes which mascd once added, for space that the domain no longer holds. A
   * saved config brings such lines back, but the operator may also have typed them, so they are reported and never
   * removed.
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
