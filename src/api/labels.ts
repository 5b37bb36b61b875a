import type { StreamJson } from './types.js';

type Labels = StreamJson['labels'];

/** The labels that a stream does not just take from its lease. */
export function ownLabels(stream: StreamJson, ofLease: Labels): Labels {
  return Object.fromEntries(Object.entries(stream.labels).filter(([key, value]) => ofLease[key] !== value));
}
