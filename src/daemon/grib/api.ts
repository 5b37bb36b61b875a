// The JSON of `GET /v1/routes` and of the hook. Types only, so that mascctl loads nothing of the daemon.
import type { DomainJson, TimeJson } from '../control/api.js';

export interface RoutesJson {
  /** What belongs in the G-RIB, in address order. */
  readonly routes: readonly string[];
  readonly targets: readonly TargetJson[];
}

export interface TargetJson {
  readonly kind: 'frr' | 'hook';
  /** FRR's socket folder, or the hook's program. */
  readonly name: string;
  /** False for an FRR that has left the config, and still has routes of ours. */
  readonly configured: boolean;
  /** `pending` until the first run has ended. */
  readonly health: 'pending' | 'ok' | 'failing';
  readonly since: TimeJson;
  /** It stays after a recovery. */
  readonly lastError?: { readonly time: TimeJson; readonly text: string };
  /** Our routes there, as last seen. */
  readonly installed: readonly string[];
  /** Wanted routes for which FRR has a `network` line that is not ours. */
  readonly foreign: readonly string[];
}

export interface HookInput {
  readonly version: 1;
  readonly domain: DomainJson;
  /** True until a run has succeeded: what the router had before is unknown. */
  readonly initial: boolean;
  readonly routes: readonly string[];
  readonly added: readonly string[];
  readonly removed: readonly string[];
}
