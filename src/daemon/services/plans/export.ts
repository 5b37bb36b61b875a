import type { ServerResponse } from 'node:http';
import { setImmediate } from 'node:timers/promises';
import { detailsOf } from '../../../leases/details.js';
import type { LeaseEngine } from '../../../leases/engine/engine.js';
import type { Lease } from '../../../leases/lease.js';
import type { ExportFormat } from '../../../plans/plan.js';
import { writePlan } from '../../../plans/write.js';
import { each } from '../../../time/slices.js';

/**
 * Writes a snapshot of the leases as a plan file. The leases of MADCAP clients are left out, because importing the file
 * would turn them into leases that are kept for good.
 */
export async function exportPlan(
  engine: LeaseEngine,
  format: ExportFormat,
  response: ServerResponse,
): Promise<AsyncIterable<string | Uint8Array>> {
  const leases: Lease[] = [];
  let count = 0;
  await engine.pace().run(
    each(await engine.look((table) => [...table.leases.values()]), (lease) => {
      if (lease.client !== undefined || !engine.isCurrent(lease)) return;
      leases.push(lease);
      count += detailsOf(lease).streams.length;
    }),
  );
  const streams = {
    *[Symbol.iterator]() {
      for (const lease of leases) yield* detailsOf(lease).streams;
    },
  };
  response.setHeader('mascd-streams', count);
  response.setHeader('content-disposition', `attachment; filename="plan.${format}"`);
  return (async function* () {
    for await (const piece of writePlan(format, streams)) {
      if (response.destroyed) return;
      if (piece.length > 0) yield piece;
      await setImmediate();
    }
  })();
}
