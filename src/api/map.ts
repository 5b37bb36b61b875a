// The answer of `GET /v1/map` lists held and lapsed prefixes separately. This module joins the two lists, so
// that mascctl and the web page can draw them together.
import type { MapHoldingJson, MapSpaceJson } from './types.js';

export interface MapPart extends Omit<MapHoldingJson, 'state' | 'expires'> {
  readonly state: MapHoldingJson['state'] | 'lapsed';
}

/** Returns the held, claimed and lapsed prefixes that the map lists for one space, in address order. */
export function partsOf({ holdings, lapsed }: MapSpaceJson): MapPart[] {
  const kept = (lapsed?.prefixes ?? []).map((part): MapPart => ({ ...part, state: 'lapsed' }));
  return [...holdings, ...kept].sort((a, b) => a.start - b.start);
}
