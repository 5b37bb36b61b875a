import type { RouteName } from '../../api/types.js';
import type { Config } from '../../config/config.js';
import type { LeaseEngine } from '../../leases/engine/engine.js';
import type { MascNode } from '../../masc/node.js';
import type { ScopeTable } from '../../mzap/scope-table.js';
import type { Conflicts } from '../../sightings/conflicts.js';
import type { SightingTable } from '../../sightings/table.js';
import type { StateFile } from '../../store/sqlite/state-file.js';
import type { Clock, Seconds } from '../../time/clock.js';
import type { Handlers } from './api/router.js';
import type { EventBus } from './events.js';
import type { Problems } from './problems.js';

/** What the parts of a running daemon share. */
export interface Daemon {
  /** Read it anew each time: a reload replaces it. */
  config: Config;
  readonly node: MascNode;
  readonly leases: LeaseEngine;
  readonly scopes: ScopeTable;
  readonly sightings: SightingTable;
  readonly conflicts: Conflicts;
  /**
   * The node's clock, so that leases, prefixes and their views agree while the host's is doubted. Only the times
   * of log lines and events, and the validity of certificates, go by the host's.
   */
  readonly clock: Clock;
  readonly problems: Problems;
  readonly events: EventBus;
  readonly state: StateFile;
  /** By `clock`, and moved along when that is set. */
  readonly started: Seconds;
}

/** A part of the daemon beside its MASC node. It starts before the node does, and stops after it. */
export interface Service {
  /** The first half of a reload. It changes nothing, and throws a StartError to refuse the new config. */
  prepare?(next: Config): Change | Promise<Change>;
  stop?(): void | Promise<void>;
}

/** A service that answers routes of the API. */
export interface ApiService<Names extends RouteName> extends Service {
  readonly handlers: Handlers<Names>;
}

export interface Change {
  /** In words, for the operator; empty if nothing differs. */
  readonly summary: readonly string[];
  /** Peers whose sessions must start anew. */
  readonly restarts?: readonly string[];
  /** The second half. It cannot fail, and `Daemon.config` is the new config by then. */
  apply(): void;
}
