// How a holder and a state look, on the bars and on the grid. A holder has a letter as well as a colour, and a state a pattern.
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

interface Look {
  readonly name: string;
  readonly letter: string;
  readonly colour: string;
}

export type Looks = (domain: DomainJson) => Look;

export type Holding = Pick<MapPart, 'prefix' | 'domain' | 'state'>;

/** Every prefix that the map lists as not free. */
export function holdingsOf({ spaces, lapsedOutside }: MapJson): Holding[] {
  return [
    ...spaces.flatMap(partsOf),
    ...lapsedOutside.map((each): Holding => ({ ...each, state: 'lapsed' })),
  ];
}

/** This domain comes first and its peers next, so that their looks stay the same at every zoom. */
export function looksOf(map: MapJson, peers: readonly PeerJson[]): Looks {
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

export function Legend({ map, looks, children }: Parent & { map: MapJson; looks: Looks }): JSX.Element {
  const holdings = holdingsOf(map);
  return (
    <ul class="legend" aria-label="Legend">
      {[...new Set(holdings.map(({ domain }) => domain))].map(looks).map(({ name, letter, colour }) => (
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
