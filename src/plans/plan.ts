import type { Stream } from '../leases/details.js';

/** A line that was passed over, and why. Lines count from 1, as the editor or the spreadsheet shows them. */
export interface Remark {
  readonly line: number;
  readonly reason: string;
}

/** The streams that a file names, in its order. Each is within DETAIL_LIMITS. */
export interface Plan {
  readonly streams: readonly (Stream & { readonly line: number })[];
  /** These name no group. */
  readonly skipped: readonly Remark[];
  /** These name a group, but something in them is wrong. None of their streams is in `streams`. */
  readonly refused: readonly Remark[];
  /** What had to be assumed, with the way to say otherwise. */
  readonly warnings: readonly string[];
}

export interface ReadOptions {
  /** The file's name. The content decides the format; this only helps. */
  readonly file?: string;
  readonly encoding?: string;
  readonly sheet?: string;
}

export const PLAN_LIMITS = {
  bytes: 64 * 2 ** 20,
  unpackedBytes: 256 * 2 ** 20,
  rows: 250_000,
  streams: 500_000,
  columns: 1024,
  /** Of one sheet, with the empty ones before the last of each row. */
  cells: 2 ** 25,
  lineLength: 2 ** 22,
};

export const EXPORT_FORMATS = ['csv', 'xlsx', 'm3u'] as const;
export type ExportFormat = (typeof EXPORT_FORMATS)[number];

/** A file that cannot be read as a whole. The message says why, and how to settle it. */
export class PlanError extends Error {}
