// This module decides how holders and states are drawn on the bars and on the grid. So that colour is never
// the only signal, each holder also has a letter, and each state a pattern.
import type { JSX } from 'preact';
import { type MapPart, partsOf } from '../../api/map.js';
import type { DomainJson, MapJson, PeerJson } from '../../api/types.js';
import type { Parent } from '../parts.js';
import { domainName } from '../words.js';

const COLOURS = 8;
const STATES: Record<MapPart['state'], string> = {
  held: 'held',
  pending: 'claimed, not yet won',
  deprecated: 'being given back',
  clashed: 'in a clash',
  lapsed: 'lapsed, and kept for its holder',
};

interface HolderStyle {
  readonly name: string;
  readonly letter: string;
  readonly colour: string;
}

export type HolderStyles = (domain: DomainJson) => HolderStyle;

export type Holding = Pick<MapPart, 'prefix' | 'domain' | 'state'>;

/** Returns every held, claimed or lapsed prefix that the map lists. */
export function holdingsOf({ spaces, lapsedOutside }: MapJson): Holding[] {
  return [
    ...spaces.flatMap(partsOf),
    ...lapsedOutside.map((each): Holding => ({ ...each, state: 'lapsed' })),
  ];
}

/**
 * Assigns a name, a letter and a colour to each domain. This domain and its peers are assigned first, so that
 * they keep their letters and colours at every zoom level.
 */
export function holderStylesOf(map: MapJson, peers: readonly PeerJson[]): HolderStyles {
  const own = map.domain;
  const order = [...new Set([own, ...[...peers, ...holdingsOf(map)].map(({ domain }) => domain)])];
  return (domain) => {
    const index = Math.max(order.indexOf(domain), 0);
    return {
      name: domainName(domain, own, peers),
      letter: String.fromCharCode(65 + (index % 26)) + (index < 26 ? '' : Math.floor(index / 26)),
      colour: `holder-${index === 0 ? 0 : 1 + ((index - 1) % (COLOURS - 1))}`,
    };
  };
}

export function stateText(state: MapPart['state']): string {
  return STATES[state];
}

export function Legend({
  map,
  styleOf,
  children,
}: Parent & { map: MapJson; styleOf: HolderStyles }): JSX.Element {
  const holdings = holdingsOf(map);
  return (
    <ul class="legend" aria-label="Legend">
      {[...new Set(holdings.map(({ domain }) => domain))].map(styleOf).map(({ name, letter, colour }) => (
        <li key={letter}>
          <i class={colour}>{letter}</i>
          {name}
        </li>
      ))}
      {[...new Set(holdings.map(({ state }) => state))].map(
        (state) =>
          state !== 'held' && (
            <li key={state}>
              <i class={state} />
              {STATES[state]}
            </li>
          ),
      )}
      {children}
    </ul>
  );
}
