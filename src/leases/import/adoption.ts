// These types describe the input of an import, its options and its result.
import type { Address } from '../../address/address.js';
import type { Stream } from '../details.js';

/** A line of an imported file. The streams of one line are adopted or refused together. */
export interface Line {
  readonly line: number;
  readonly file?: string;
}

export interface Row extends Stream, Line {
  /**
   * `streamName` replaces `name` as the stream's name in a new lease. Unlike `name`, it does not put rows into one
   * lease.
   */
  readonly streamName?: string;
}

export interface RefusedLine extends Line {
  readonly reason: string;
}

export interface AdoptOptions {
  /** `by` names who asks, for the history. */
  readonly by: string;
  /** Gives a Lease Identifier that nobody can guess. */
  newId(): string;
  readonly dryRun?: boolean;
  /** With `partial`, the acceptable lines are adopted even if other lines are refused. */
  readonly partial?: boolean;
  /**
   * With `onlyNew`, a matching name does not show that a lease is the row's own. No existing lease is changed: each row
   * goes into a new lease, or is refused.
   */
  readonly onlyNew?: boolean;
  /** Returns the other domain that holds an address, if there is one, so that a refusal can name it. */
  foreignDomain?(address: Address): string | undefined;
  /** Returns warnings about the streams that a new or changed lease will have. */
  warningsOf?(streams: readonly Stream[]): string[];
  /** The signal cancels the import, but only until saving begins. */
  readonly signal?: AbortSignal;
  onSaving?(): void;
}

/** What an import does with a row. `updated` means that the stream existed, and gets a new label or label value. */
export type Fate = 'added' | 'updated' | 'unchanged' | 'refused';

export interface Adoption {
  /** `isSaved` is false after a dry run or a refusal. The other fields then describe what would have been saved. */
  readonly isSaved: boolean;
  /** `fates` has one entry for each row, in the order of the rows. */
  readonly fates: readonly Fate[];
  /** The refused lines are listed in the order of the rows. */
  readonly refused: readonly RefusedLine[];
  /**
   * `outside` has the groups that were refused only because this node lacks the space, and that no other domain holds.
   */
  readonly outside: readonly Address[];
  readonly warnings: readonly string[];
  /** `granted` counts the new leases, and `edited` the existing leases that change. */
  readonly granted: number;
  readonly edited: number;
}
