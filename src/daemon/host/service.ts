// The one shape of every service.
//
// A `Service` is a declaration: plain data and a loader, which cost next to nothing while the service is off. A
// `Running` is what the service's start returns. The host (host.ts) takes the services through these steps:
//
//   load        imports the service's code and native parts; `mascd --check` goes no further
//   start       opens files and sockets, in the order of the list in daemon.ts
//   activate    begins the work, in the same order, once every service has started
//   prepare     checks a reloaded config; the host applies the changes only if every service has accepted it
//   deactivate  ends the work, in reverse order, while every service is still open
//   stop        closes what start opened, in reverse order
import type { ReloadedJson } from '../../api/types.js';
import type { DatedCertificate } from '../../config/certificates.js';
import type { Config } from '../../config/config.js';
import type { LeaseEngine } from '../../leases/engine/engine.js';
import type { MascNode } from '../../masc/node.js';
import type { ScopeTable } from '../../mzap/scope-table.js';
import type { Conflicts } from '../../sightings/conflicts.js';
import type { SightingTable } from '../../sightings/table.js';
import type { StateFile } from '../../store/sqlite/state-file.js';
import type { Clock, Seconds } from '../../time/clock.js';
import type { Handlers } from './api/router.js';
import type { ConfigPath } from './config-changes.js';
import type { EventBus } from './events.js';
import type { Metric } from './metrics.js';
import type { Problem, Problems, Severity } from './problems.js';

export interface Service<Kind extends string = string> {
  /** The fields of the config that the service applies. A change of a field that no service names needs a restart. */
  readonly config?: readonly (keyof Config)[];
  /** A reload that changes one of these paths is refused. */
  readonly needsRestart?: readonly ConfigPath[];
  /** The lists at these paths are compared as sets, so that a new order is no change. */
  readonly unordered?: readonly ConfigPath[];
  /** Puts the service's changed paths into words for a reload's summary, in place of "changed leases.max-time". */
  describe?(changed: readonly ConfigPath[], old: Config, next: Config): readonly string[];
  /** Every kind of problem that the service can have. Each kind has an alert of that severity in config/alerts.yml. */
  readonly problems?: Readonly<Record<Kind, Severity>>;
  /** The kinds whose start and end the service logs with events of its own, so that the host must not log them again. */
  readonly logsItself?: readonly NoInfer<Kind>[];
  /** Whether this config turns the service on. A service without `isOn` always runs. */
  isOn?(config: Config): boolean;
  /** The handlers that answer the service's routes while it is off. */
  readonly whileOff?: Partial<Handlers>;
  /**
   * Imports the service's code and returns its start. It opens and writes nothing, and throws a StartError if a part is
   * missing. If a reload can turn the service on, all that can fail belongs here, because its start comes too late to
   * refuse the reload.
   */
  load(): Start<NoInfer<Kind>> | Promise<Start<NoInfer<Kind>>>;
}

type Start<Kind extends string> = (daemon: Daemon) => Running<Kind> | Promise<Running<Kind>>;

export interface Running<Kind extends string = never> {
  /** The routes of the API that the service answers. */
  readonly handlers?: Partial<Handlers>;
  /** What is wrong at the moment. The host calls this every second, so it must be quick. */
  problems?(): readonly Problem<Kind>[];
  /** The host calls this at every scrape, so it must be quick however much the daemon holds. */
  metrics?(): readonly Metric[];
  activate?(): void | Promise<void>;
  /**
   * The first half of every reload, also of one that changes no path, since a file that the config names may have
   * changed. It changes nothing, and throws a StartError to refuse the config. If a service has no `prepare`, every
   * change of its config needs a restart.
   */
  prepare?(next: Config, changed: readonly ConfigPath[]): Change | Promise<Change>;
  deactivate?(): void;
  /** `cause` says whether the daemon exits, or runs on after a reload has turned this service off. */
  stop?(cause: 'exit' | 'reload'): void | Promise<void>;
}

/** The second half of a reload, for one service. */
export interface Change {
  /** Further lines for the reload's summary, about what the config does not show, such as a new certificate. */
  readonly summary?: readonly string[];
  /** Puts the new config into effect, and must not fail. `Daemon.config` is the new config by then. */
  apply(): void;
  /** Runs once every service has applied the config, and returns the peers whose sessions it restarted. */
  finish?(): readonly string[];
}

/** What the host offers to every service. */
export interface HostParts {
  /** A reload replaces the config, so read this field anew each time. */
  config: Config;
  readonly events: EventBus;
  /** The machine's own clock. Only the log and the validity of certificates go by its wall time. */
  readonly hostClock: Clock;
  /** The handlers of all routes. The host changes this object as services are turned on and off. */
  readonly handlers: Handlers;
  readonly problems: Pick<Problems, 'all' | 'severities'>;
  /** The metrics of all running services. */
  metrics(): Metric[];
  /** Reads the config again, and applies all of it. Otherwise it applies none, and throws a ReloadError. */
  reload(): Promise<ReloadedJson>;
}

/**
 * What the services of a daemon share. Each field below is set once, by the start of the service that owns it. A
 * service may therefore use at its start only the fields of the services before it in the list.
 */
export interface Daemon extends HostParts {
  state: StateFile;
  node: MascNode;
  /** The node's clock, so that leases, prefixes and their views agree while the machine's clock is in doubt. */
  clock: Clock;
  /** When the daemon started, by `clock`. The answer moves along when that clock is set. */
  started(): Seconds;
  scopes: ScopeTable;
  leases: LeaseEngine;
  sightings: SightingTable;
  conflicts: Conflicts;
  /** The certificates that the HTTP port uses. The field is unset while that port is off. */
  httpCertificates?(): readonly DatedCertificate[];
}
