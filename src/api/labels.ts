import type { StreamJson } from './types.js';

type Labels = StreamJson['labels'];

/** Returns the labels of a stream, without those that its lease has with the same value. */
export function ownLabels(stream: StreamJson, ofLease: Labels): Labels {
  return Object.fromEntries(Object.entries(stream.labels).filter(([key, value]) => ofLease[key] !== value));
}
