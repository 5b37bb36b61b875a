import { z } from 'zod';
import { EXPORT_FORMATS } from '../../plans/plan.js';
import { address, count, flag, type Json, named, prefix, text } from './common.js';

const option = z.enum(['true', 'false']).optional();

export const importRequest = z.strictObject({
  file: text.optional().describe("The file's name. It is only a hint, since the content decides the format."),
  encoding: text.optional().describe('The encoding of a text file, such as `windows-1251`.'),
  sheet: text.optional().describe('The sheet of a workbook.'),
  'dry-run': option.describe('`true` gives the same answer, and changes nothing.'),
  partial: option.describe('`true` imports the other lines even if some are refused.'),
  rows: option.describe('`true` adds `rows` to the answer.'),
  progress: option.describe(
    '`true` lets an import that takes over a second answer with JSON lines: `{stage, streams}` each second, where `stage` is `reading`, `checking` or `saving`, and at last the answer or `{error, status}`.',
  ),
});

/** An import of several files sends them together in this JSON body. */
export const bundle = z.strictObject({
  files: z.array(z.strictObject({ name: text.min(1), base64: text })).min(1),
});

const place = {
  file: text
    .optional()
    .describe('The file that the line is in. It is given only if several files were sent.'),
  line: count.describe("The line's number, counted from 1. 0 stands for the whole file."),
};

const remark = named('Remark', 'A line of a plan that was not imported.', { ...place, reason: text });

export const imported = z.strictObject({
  failed: flag.describe('Whether refused lines keep the whole import from being made.'),
  added: count.describe('New streams.'),
  updated: count.describe('Known streams with a new label or value.'),
  unchanged: count.describe('Streams that are known already.'),
  withheld: count.describe('If the import failed, how many streams `partial` would add or update.'),
  cover: z
    .array(z.strictObject({ prefix, via: z.enum(['leases.ranges', 'claim']) }))
    .describe("What would cover the groups outside the node's space: an entry in the config, or a claim."),
  warnings: z.array(text),
  skipped: z.array(remark).describe('Lines that name no group.'),
  refused: z.array(remark).describe('Lines with a group that cannot be leased.'),
  rows: z
    .array(
      z.strictObject({
        ...place,
        name: text.nullable(),
        address,
        port: count.optional(),
        source: text.optional(),
        fate: z.enum(['added', 'updated', 'unchanged', 'refused']),
      }),
    )
    .optional()
    .describe(
      'Each stream that was read, and what happened to it. If the import failed, `fate` is what would happen with `partial`.',
    ),
});

export const exportRequest = z.strictObject({
  format: z.enum(EXPORT_FORMATS).default('csv').describe('`csv`, which is the default, `xlsx` or `m3u`.'),
});

export type BundleJson = Json<typeof bundle>;
export type ImportedJson = Json<typeof imported>;
export type RemarkJson = Json<typeof remark>;

export interface ProgressJson {
  readonly stage: 'reading' | 'checking' | 'saving';
  /** `streams` counts the streams that have been read from the plan. */
  readonly streams: number;
}
