// A plan is a file in which an operator lists streams with their groups: a table, a workbook, a playlist or SDP. This
// folder reads such files for an import, and writes them for an export.
import type { Stream } from '../leases/details.js';

/** A line that was not imported, and the reason. Lines count from 1, as an editor or a spreadsheet shows them. */
export interface Remark {
  readonly line: number;
  readonly reason: string;
}

/** The result of reading a plan file. Its streams are in the file's order, and each is within DETAIL_LIMITS. */
export interface Plan {
  readonly streams: readonly (Stream & { readonly line: number })[];
  /** The lines that were skipped because they name no group, are comments, or stand above the header. */
  readonly skipped: readonly Remark[];
  /** The lines that were refused because something in them is wrong. None of their streams is in `streams`. */
  readonly refused: readonly Remark[];
  /** Warnings for the operator, such as an assumption that the reader had to make and the way to override it. */
  readonly warnings: readonly string[];
}

export interface ReadOptions {
  /** The file's name. The content decides the format, and the name's extension is only a hint. */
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
  /** The most cells in one sheet. Empty cells count if a filled one follows them in their row. */
  cells: 2 ** 25,
  lineLength: 2 ** 22,
};

export const EXPORT_FORMATS = ['csv', 'xlsx', 'm3u'] as const;
export type ExportFormat = (typeof EXPORT_FORMATS)[number];

/** A file that cannot be read as a whole. The message says why, and how to settle it. */
export class PlanError extends Error {}
