// How mascctl and the page read the map, which lists held and lapsed prefixes apart.
import type { MapHoldingJson, MapSpaceJson } from './types.js';

export interface MapPart extends Omit<MapHoldingJson, 'state' | 'expires'> {
  readonly state: MapHoldingJson['state'] | 'lapsed';
}

/** The listed prefixes of a space that are not free, in address order. */
export function partsOf({ holdings, lapsed }: MapSpaceJson): MapPart[] {
  const kept = (lapsed?.prefixes ?? []).map((part): MapPart => ({ ...part, state: 'lapsed' }));
  return [...holdings, ...kept].sort((a, b) => a.start - b.start);
}
