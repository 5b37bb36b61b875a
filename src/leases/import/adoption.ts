// What an import is given, and what comes of it.
import type { Address } from '../../address/address.js';
import type { Stream } from '../details.js';

/** The streams of one line are adopted or refused together. */
export interface Line {
  readonly line: number;
  readonly file?: string;
}

export interface Row extends Stream, Line {
  /** What a new lease calls the stream, if not `name`. Unlike `name`, it ownership the row to no other. */
  readonly streamName?: string;
}

export interface RefusedLine extends Line {
  readonly reason: string;
}

export interface AdoptOptions {
  /** Who asks, for the history. */
  readonly by: string;
  /** Gives a Lease Identifier that nobody can guess. */
  newId(): string;
  readonly dryRun?: boolean;
  /** Adopt the other lines even if some are refused. */
  readonly partial?: boolean;
  /** The names prove nothing, so no lease that exists is touched: a row makes a new one, or is refused. */
  readonly onlyNew?: boolean;
  /** The other domain that has an address, if one does. */
  foreignDomain?(address: Address): string | undefined;
  /** Warnings about the streams of a lease that changes, as they will be. */
  warningsOf?(streams: readonly Stream[]): string[];
  /** It is heeded until the saving begins. */
  readonly signal?: AbortSignal;
  onSaving?(): void;
}

/** `updated` is a known stream with a new label or value. */
export type Fate = 'added' | 'updated' | 'unchanged' | 'refused';

export interface Adoption {
  /** The rest reads the same whether or not it was. */
  readonly isSaved: boolean;
  /** For each row. */
  readonly fates: readonly Fate[];
  /** In the order of the rows. */
  readonly refused: readonly RefusedLine[];
  /** The refused groups that more space would cover. */
  readonly outside: readonly Address[];
  readonly warnings: readonly string[];
  /** How many leases are made, and how many changed. */
  readonly granted: number;
  readonly edited: number;
}
