// The work of POST /v1/import: reads an uploaded plan, leases its streams and builds the answer. Receiving the upload
// and streaming the progress are in routes.ts.
import { formatAddress } from '../../../address/text.js';
import type { ImportedJson, ProgressJson, RemarkJson } from '../../../api/schemas/plan.js';
import type { Input } from '../../../api/types.js';
import type { Fate } from '../../../leases/import/adoption.js';
import { cover, uncovered, wayOf } from '../../../plans/cover.js';
import { each } from '../../../time/slices.js';
import type { Daemon } from '../../host/service.js';
import { adoptStreams } from './adopt.js';
import { duplicatesIn } from './duplicates.js';
import { read, type Upload } from './reading.js';

interface ImportContext {
  readonly by: string;
  readonly signal: AbortSignal;
  onProgress(progress: ProgressJson): void;
}

export async function importPlan(
  daemon: Daemon,
  upload: Upload,
  query: Input<'POST /v1/import'>,
  { by, signal, onProgress }: ImportContext,
): Promise<ImportedJson> {
  const { file, encoding, sheet } = query;
  const plan = await read(upload, { file, encoding, sheet }, signal);
  const streams = plan.streams.length;
  const partial = query.partial === 'true';
  onProgress({ stage: 'checking', streams });
  const adoption = await adoptStreams(daemon, plan.streams, {
    by,
    signal,
    partial,
    warningsOf: duplicatesIn,
    dryRun: query['dry-run'] === 'true' || (!partial && plan.refused.length > 0),
    onSaving: () => onProgress({ stage: 'saving', streams }),
  });

  const pace = daemon.leases.pace();
  const counts = { added: 0, updated: 0, unchanged: 0, refused: 0 };
  const rows: NonNullable<ImportedJson['rows']>[number][] | undefined =
    query.rows === 'true' ? [] : undefined;
  await pace.run(
    each(plan.streams.entries(), ([index, { file, line, name = null, address, port, source }]) => {
      const fate = adoption.fates[index] as Fate;
      counts[fate]++;
      rows?.push({ file, line, name, address: formatAddress(address), port, source, fate });
    }),
  );
  const refused = [...plan.refused, ...adoption.refused].sort(byPlace);
  const failed = !partial && refused.length > 0;
  const advice = await pace.run(cover(adoption.outside, wayOf(daemon)));
  const gaps = await pace.run(uncovered(adoption.outside, advice, daemon));
  return {
    failed,
    added: failed ? 0 : counts.added,
    updated: failed ? 0 : counts.updated,
    unchanged: counts.unchanged,
    withheld: failed ? counts.added + counts.updated : 0,
    cover: advice,
    warnings: [...plan.warnings, ...adoption.warnings, ...gaps],
    skipped: plan.skipped,
    refused,
    rows,
  };
}

function byPlace({ file: a = '', line: one }: RemarkJson, { file: b = '', line: other }: RemarkJson): number {
  return a === b ? one - other : a < b ? -1 : 1;
}
