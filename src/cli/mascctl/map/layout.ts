import { formatSize } from '../../../address/size.js';
import { type MapPart, partsOf } from '../../../api/map.js';
import type { MapRangeJson } from '../../../api/schemas/observe.js';
import type { MapJson, MapSpaceJson } from '../../../api/types.js';
import { count } from '../show/words.js';

/**
 * A `Style` says how a part of the map is drawn. Besides the states of a prefix, `own` marks a prefix that
 * this domain holds, `leased` a fully leased part of a range, and `some` a partly leased one.
 */
export type Style = MapPart['state'] | 'own' | 'leased' | 'some';

/**
 * This table gives the legend's word for each style of prefix. Its order is also the order of drawing, so that the more
 * important styles end up on top.
 */
const LEGEND: Readonly<Record<MapPart['state'] | 'own', string>> = {
  lapsed: 'lapsed',
  pending: 'pending',
  deprecated: 'deprecated',
  held: 'held',
  own: 'ours',
  clashed: 'clashed',
};

const LEASE_LEGEND = { leased: 'leased', some: 'partly leased' };

export interface Mark {
  readonly start: number;
  readonly share: number;
  readonly style: Style;
}

/**
 * A `Track` is one row of the map. Below a space's `all` row, each listed prefix gets its own row, so that a neighbour
 * cannot hide a small one. The prefixes that are not listed share one more row.
 */
interface Track {
  readonly label: string;
  readonly note: string;
  readonly marks: readonly Mark[];
}

interface Panel {
  readonly title: string;
  readonly summary: string;
  readonly tracks: readonly Track[];
}

export function panelsOf(map: MapJson): Panel[] {
  return [...spacePanels(map), ...(map.ranges ?? []).map(rangePanel)];
}

/**
 * Lists the legend's entries. The styles of claims are left out if the map has only lease ranges, and the
 * styles of leases if it has none.
 */
export function legendOf({ spaces, ranges = [] }: MapJson): [style: Style | 'free', name: string][] {
  const hasLapsed = spaces.some(({ lapsed }) => lapsed);
  const ofClaims =
    spaces.length > 0 ? Object.entries(LEGEND).filter(([style]) => hasLapsed || style !== 'lapsed') : [];
  const ofLeases = ranges.length > 0 ? Object.entries(LEASE_LEGEND) : [];
  return [...ofClaims, ...ofLeases, ['free', 'free']] as [Style | 'free', string][];
}

function rangePanel({ range, addresses, leased, slices }: MapRangeJson): Panel {
  const share = 1 / slices.length;
  const marks = (style: Style, has: (fill: number) => boolean): Mark[] =>
    slices.flatMap((fill, at) => (has(fill) ? [{ start: at * share, share, style }] : []));
  const use =
    leased === undefined
      ? 'the lease store cannot be read'
      : `${formatSize(leased)} leased, ${percent(leased / addresses)}`;
  return {
    title: `Lease range ${range}`,
    summary: `${count(addresses, 'address', 'addresses')}, ${use}`,
    tracks: [
      {
        label: 'all',
        note: '',
        marks: [...marks('some', (fill) => fill > 0 && fill < 1), ...marks('leased', (fill) => fill === 1)],
      },
    ],
  };
}

function spacePanels({ spaces, domain: local }: MapJson): Panel[] {
  return spaces.map((space) => {
    const tracks = partsOf(space).map(({ prefix, domain, state, start, share }): Track => {
      const isOwn = domain === local;
      return {
        label: prefix,
        note: `${domain}${isOwn ? ' (ours)' : ''}${state === 'held' ? '' : `, ${state}`}`,
        marks: [{ start, share, style: isOwn && state === 'held' ? 'own' : state }],
      };
    });
    if (space.rest) tracks.push(restTrack(space.rest, 'held', 'in any state'));
    if (space.lapsed?.rest) tracks.push(restTrack(space.lapsed.rest, 'lapsed', 'lapsed'));
    const order = Object.keys(LEGEND);
    const marks = tracks
      .flatMap((track) => track.marks)
      .sort((a, b) => order.indexOf(a.style) - order.indexOf(b.style));
    const lapsed = space.lapsed ? `, ${percent(space.lapsed.addresses / space.addresses)} lapsed` : '';
    return {
      title: titleOf(space),
      summary: `${count(space.addresses, 'address', 'addresses')}, ${percent(space.taken / space.addresses)} taken${lapsed}`,
      tracks: [{ label: 'all', note: '', marks }, ...tracks],
    };
  });
}

function restTrack(
  { holdings, slices }: NonNullable<MapSpaceJson['rest']>,
  style: Style,
  note: string,
): Track {
  const share = 1 / slices.length;
  const marks = slices.flatMap((fill, at): Mark[] =>
    fill > 0 ? [{ start: at * share, share: fill * share, style }] : [],
  );
  return { label: `${holdings} more`, note, marks };
}

/** Returns the notes that are printed under the map, one line each, about what could not be drawn. */
export function remarksOf({
  domain: local,
  spaces,
  ranges = [],
  lapsedOutside = [],
  omitted,
}: MapJson): string[] {
  const remarks = lapsedOutside.map(
    ({ prefix, domain }) =>
      `${prefix} has lapsed, and is kept for ${domain}${domain === local ? ' (ours)' : ''}.`,
  );
  if (spaces.length + ranges.length === 0)
    remarks.push('Nothing to draw: no pool, parent, managed space or lease range is known here.');
  if (omitted > 0) remarks.push(`${count(omitted, 'more space')} not drawn; give a range to see them.`);
  return remarks;
}

function titleOf({ kind, prefix, domain }: MapSpaceJson): string {
  if (kind === 'pool') return `Pool ${prefix}`;
  return kind === 'parent' ? `Space of parent ${domain}: ${prefix}` : `Our managed space ${prefix}`;
}

function percent(share: number): string {
  if (share > 0 && share < 0.001) return 'under 0.1%';
  // The percentage is rounded down, so that 100% means completely full.
  return `${Math.floor(share * 1000) / 10}%`;
}
