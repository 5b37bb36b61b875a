import type { LeaseState } from '../../leases/lease.js';
import type { TimeJson } from '../control/api.js';

export interface LeaseJson {
  readonly id: string;
  readonly name: string | null;
  readonly addresses: readonly string[];
  readonly start: TimeJson;
  readonly expires: TimeJson;
  readonly state: LeaseState;
  /** Whether the daemon renews it until it is released. */
  readonly keep: boolean;
  /** The MADCAP client that has it. */
  readonly client?: string;
}

export interface LeasesStatusJson {
  readonly count: number;
  /** Leased or offered. */
  readonly addresses: number;
  readonly capacity: number;
  readonly store: 'sqlite' | 'postgresql';
  readonly storeError?: string;
}
