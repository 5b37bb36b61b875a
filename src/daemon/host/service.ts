// This module defines the interface that every service of the daemon implements.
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
  /**
   * `config` lists the fields of the config that the service applies. A change of a field that no service lists needs a
   * restart.
   */
  readonly config?: readonly (keyof Config)[];
  /** A reload that changes one of these paths is refused. */
  readonly needsRestart?: readonly ConfigPath[];
  /** The lists at these config paths are compared as sets, so that reordering a list does not count as a change. */
  readonly unordered?: readonly ConfigPath[];
  /** Puts the service's changed paths into words for a reload's summary, in place of "changed leases.max-time". */
  describe?(changed: readonly ConfigPath[], old: Config, next: Config): readonly string[];
  /**
   * `problems` gives the severity of every kind of problem that the service can have. Each kind has an alert of that
   * severity in config/alerts.yml.
   */
  readonly problems?: Readonly<Record<Kind, Severity>>;
  /**
   * The service logs the start and end of these kinds of problem with events of its own, so the host must not log them
   * again.
   */
  readonly logsItself?: readonly NoInfer<Kind>[];
  /** Tells whether this config turns the service on. A service without `isOn` always runs. */
  isOn?(config: Config): boolean;
  /** These handlers answer the service's API routes while the service is off. */
  readonly whileOff?: Partial<Handlers>;
  /**
   * Imports the service's code, and returns the function that starts the service. It opens and writes nothing, and
   * throws a StartError if a module or native library is missing. If a reload can turn the service on, everything that
   * can fail belongs here, because the start comes too late to refuse the reload.
   */
  load(): Start<NoInfer<Kind>> | Promise<Start<NoInfer<Kind>>>;
}

type Start<Kind extends string> = (daemon: Daemon) => Running<Kind> | Promise<Running<Kind>>;

export interface Running<Kind extends string = never> {
  /** These handlers answer the service's API routes while the service runs. */
  readonly handlers?: Partial<Handlers>;
  /** Returns the service's current problems. The host calls this every second, so it must be quick. */
  problems?(): readonly Problem<Kind>[];
  /**
   * Returns the service's metrics. The host calls this at every Prometheus scrape, so it must be quick however many
   * leases and prefixes the daemon holds.
   */
  metrics?(): readonly Metric[];
  activate?(): void | Promise<void>;
  /**
   * `prepare` is the first half of a reload: it checks the new config, changes nothing, and throws a StartError to
   * refuse the config. It runs even if no path has changed, since a file that the config names may have changed. If a
   * service has no `prepare`, every change of its config needs a restart.
   */
  prepare?(next: Config, changed: readonly ConfigPath[]): Change | Promise<Change>;
  deactivate?(): void;
  /** `cause` says whether the daemon exits, or runs on after a reload has turned this service off. */
  stop?(cause: 'exit' | 'reload'): void | Promise<void>;
}

/**
 * A `Change` is the second half of a reload for one service. The host carries it out only if every service has accepted
 * the new config.
 */
export interface Change {
  /**
   * `summary` adds lines to the reload's summary, about changes that the config file does not show, such as a new
   * certificate.
   */
  readonly summary?: readonly string[];
  /** Puts the new config into effect, and must not fail. `Daemon.config` is the new config by then. */
  apply(): void;
  /** Runs once every service has applied the config, and returns the peers whose sessions it restarted. */
  finish?(): readonly string[];
}

/** `HostParts` is what the host itself offers to every service. */
export interface HostParts {
  /** A reload replaces the config, so read this field anew each time. */
  config: Config;
  readonly events: EventBus;
  /**
   * `hostClock` is the machine's own clock. Only the log and the validity of certificates use its wall time; everything
   * else uses `Daemon.clock`.
   */
  readonly hostClock: Clock;
  /**
   * `handlers` holds the handlers of all API routes. The host changes this object as services are turned on and off.
   */
  readonly handlers: Handlers;
  readonly problems: Pick<Problems, 'all' | 'severities'>;
  /** Returns the metrics of all running services. */
  metrics(): Metric[];
  /**
   * Reads the config file again, and applies all of it. If any part is refused, it applies nothing and throws a
   * ReloadError.
   */
  reload(): Promise<ReloadedJson>;
}

/**
 * `Daemon` holds what the services share. Each field below is set once, by the start of the service that owns it. While
 * a service starts, it may therefore use only the fields of the services before it in the list in daemon.ts.
 */
export interface Daemon extends HostParts {
  state: StateFile;
  node: MascNode;
  /**
   * `clock` is the MASC node's clock. Services take the time from it, so that leases, prefixes and the API agree on the
   * time even while the node suspects that the machine's clock is wrong.
   */
  clock: Clock;
  /**
   * Returns the wall time at which the daemon started, by `clock`. Setting that clock shifts the result by the same
   * amount.
   */
  started(): Seconds;
  scopes: ScopeTable;
  leases: LeaseEngine;
  sightings: SightingTable;
  conflicts: Conflicts;
  /** Returns the certificates that the HTTP port uses. The field is unset while that port is off. */
  httpCertificates?(): readonly DatedCertificate[];
}
