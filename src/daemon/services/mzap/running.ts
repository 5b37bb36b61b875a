import { formatRange } from '../../../address/text.js';
import type { ZoneInterfaceJson, ZonesJson } from '../../../api/types.js';
import type { Config } from '../../../config/config.js';
import { MzapNode } from '../../../mzap/node.js';
import type { Problem } from '../../../mzap/problems.js';
import type { MzapSettings } from '../../../mzap/settings.js';
import { causeOf } from '../../../system/errors.js';
import type { DeviceSockets } from '../../../system/udp/device-socket.js';
import type { Seconds, Timer } from '../../../time/clock.js';
import type { ConfigPath } from '../../host/config-changes.js';
import type { Metric } from '../../host/metrics.js';
import type { Problem as Standing } from '../../host/problems.js';
import type { Change, Daemon, Running } from '../../host/service.js';
import { Links } from './links.js';
import { RoutingTable } from './routing-table.js';
import { metricsOf, problemJson, zonesJson, zonesOf } from './views.js';

/** The time between checks of the machine's interfaces, and of whether a MASC parent now offers a zone's addresses. */
const POLL: Seconds = 2;

/** Runs an MZAP node on this machine's interfaces, and passes the zones that it knows to the daemon's scope table. */
export class RunningMzap implements Running<'zone' | 'mzap'> {
  readonly handlers = { 'GET /v1/zones': () => this.json() };
  private readonly node: MzapNode;
  private readonly links: Links;
  private readonly routes: RoutingTable;
  private readonly poll: Timer;
  private published = new Set<string>();
  private ownIds = '';
  private hasRouteError = false;

  constructor(
    private readonly daemon: Daemon,
    private settings: MzapSettings,
    devices: DeviceSockets,
  ) {
    const { clock } = daemon;
    const links = new Links(devices, (...datagram) => this.node.receive(...datagram));
    const routes = new RoutingTable(clock, (error) => this.routesFailed(error));
    this.links = links;
    this.routes = routes;
    this.poll = clock.timer(() => this.refresh());
    this.node = new MzapNode(
      {
        clock,
        random: Math.random,
        addressOf: (name, family) => links.addressOf(name, family),
        isOwn: (address) => links.isOwn(address),
        nextHop: (address) => routes.nextHop(address),
        send: (name, group, data) => links.send(name, group, data),
        zonesChanged: () => this.publish(),
        groupsChanged: () => this.poll.start(Math.min(this.poll.remaining, 0.05)),
        problemChanged: (problem, isPresent) => this.reportProblem(problem, isPresent),
      },
      settings,
    );
    this.refresh();
    this.publish();
  }

  prepare({ mzap }: Config, changed: readonly ConfigPath[]): Change {
    // A change of `lease-from` alone is applied by the scope table. The MZAP node is not reconfigured for it, because
    // the node would forget the problems that it has found.
    const isChanged = changed.some((path) => path !== 'mzap.leaseFrom');
    return { apply: () => isChanged && this.reconfigure(mzap as MzapSettings) };
  }

  private reconfigure(settings: MzapSettings): void {
    this.settings = settings;
    this.node.reconfigure(settings);
    this.refresh();
    this.publish();
  }

  private json(): ZonesJson {
    const zones = zonesJson(this.node, this.daemon.clock.wall());
    return { interfaces: this.interfaces(), zones, problems: this.node.problems.map(problemJson) };
  }

  problems(): Standing<'zone' | 'mzap'>[] {
    const zones = this.node.problems.map(({ method, scope, router, text }) => ({
      kind: 'zone' as const,
      subject: `${method} ${scope.first} ${router}`,
      text,
    }));
    const faults = [
      ...[...this.links.errors].map(
        ([name, error]) =>
          `MZAP does not run on ${name}: ${error}. Mend that interface, or take it out of mzap.`,
      ),
      ...[...this.routes.errors.values()].slice(0, 1).map(noRoutes),
    ];
    return [...zones, ...faults.map((text) => ({ kind: 'mzap' as const, text }))];
  }

  metrics(): Metric[] {
    return metricsOf(this.node, this.interfaces());
  }

  stop(cause: 'exit' | 'reload'): void {
    this.poll.stop();
    this.node.stop();
    this.links.update([]);
    // When the daemon exits, the zones stay in the scope table, so that the leases in them are not reported as lost.
    if (cause === 'reload') this.daemon.scopes.setZones([]);
  }

  private interfaces(): ZoneInterfaceJson[] {
    return this.settings.interfaces.map((name) => ({
      name,
      localBoundary: this.settings.localBoundaries.includes(name),
      addresses: ([4, 6] as const).flatMap((family) => this.links.addressOn(name, family)?.host ?? []),
      error: this.links.errors.get(name),
    }));
  }

  private refresh(): void {
    this.poll.start(POLL);
    const before = this.links.errors;
    this.links.update(this.node.groups);
    for (const name of this.settings.interfaces) {
      const error = this.links.errors.get(name);
      if (error === before.get(name)) continue;
      const text = error ? `MZAP is waiting for ${name}: ${error}` : `MZAP now runs on ${name}`;
      this.report('mzap-interface', error ? 'warn' : 'info', text, { interface: name, error });
    }
    const ownIds = this.node.bounded.map(({ id }) => id).join();
    if (ownIds !== this.ownIds) this.publish();
    this.ownIds = ownIds;
    // A zone in `mzap.lease-from` is leased from without MASC only until a MASC parent offers its addresses. No event
    // announces such an offer, so the scope table is refreshed at each poll.
    if (this.daemon.config.mzap?.leaseFrom.length) this.daemon.scopes.refresh();
  }

  private publish(): void {
    const zones = zonesOf(this.node, this.daemon.clock.wall());
    const now = new Set(zones.map(formatRange));
    for (const zone of zones) {
      const scope = formatRange(zone);
      if (this.published.has(scope) || !zone.origin) continue;
      const text = `Learnt zone ${scope} from ${zone.origin} on ${zone.interface}`;
      this.report('zone-learnt', 'info', text, { scope, origin: zone.origin }, true);
    }
    for (const scope of this.published)
      if (!now.has(scope)) this.report('zone-forgotten', 'info', `Forgot zone ${scope}`, { scope }, true);
    this.published = now;
    this.daemon.scopes.setZones(zones);
  }

  private reportProblem(found: Problem, isPresent: boolean): void {
    const { kind: problem, scope, router, text } = problemJson(found);
    const fields = { problem, scope, router };
    if (isPresent) this.report('zone-problem', 'warn', text, fields);
    else this.report('zone-problem-cleared', 'info', `Cleared: ${problem} of ${scope}, at ${router}`, fields);
  }

  private routesFailed(error: unknown): void {
    if (this.hasRouteError) return;
    this.hasRouteError = true;
    this.report('mzap-routes', 'warn', noRoutes(error), {});
  }

  private report(
    name: string,
    level: 'info' | 'warn',
    text: string,
    fields: Record<string, unknown>,
    limited = false,
  ): void {
    this.daemon.events.emit({ kind: 'report', name, level, text, fields, limited });
  }
}

function noRoutes(error: unknown): string {
  return `MZAP cannot read the routes in /proc/net (${causeOf(error)}), so it relays no NIMs and checks no next hops`;
}
