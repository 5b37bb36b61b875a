import type { ProblemKind } from '../../mzap/problems.js';
import type { TimeJson } from '../control/api.js';

/** GET /v1/zones. Every list is empty if MZAP is off. */
export interface ZonesJson {
  readonly interfaces: readonly ZoneInterfaceJson[];
  readonly zones: readonly ZoneJson[];
  readonly problems: readonly ZoneProblemJson[];
}

export interface ZoneInterfaceJson {
  readonly name: string;
  readonly localBoundary: boolean;
  /** One for each family that it listens in. A link-local one has its zone index. */
  readonly addresses: readonly string[];
  /** Why it does not listen, or not in every group. */
  readonly error: string | undefined;
}

export interface ZoneJson {
  readonly first: string;
  readonly last: string;
  /** By language, the default first. */
  readonly names: Readonly<Record<string, string>>;
  readonly big: boolean;
  /** Absent while this router has no address in the zone. */
  readonly id: string | undefined;
  /** Where it was heard, or for a zone bounded here all the interfaces inside it. */
  readonly interfaces: readonly string[];
  /** For a zone bounded here: its other boundary routers. */
  readonly routers?: readonly string[];
  /** For a learnt zone. */
  readonly origin?: string;
  readonly expires?: TimeJson;
}

export interface ZoneProblemJson {
  readonly kind: ProblemKind;
  /** The scope's range. */
  readonly scope: string;
  readonly router: string;
  readonly text: string;
  readonly since: TimeJson;
}
