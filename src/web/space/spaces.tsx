import type { JSX } from 'preact';
import { formatPrefix, parseRange } from '../../address/text.js';
import { partsOf } from '../../api/map.js';
import type { MapJson, MapSpaceJson, PeerJson } from '../../api/types.js';
import { Empty, type Parent } from '../parts.js';
import { href } from '../place.js';
import { count, number } from '../words.js';
import { holderStylesOf, Legend, stateText } from './holders.js';
import { around } from './zoom.js';

/** Draws a bar for each pool, parent's space, managed space and lease range. Each bar links to its grid. */
export function Spaces({ map, peers }: { map: MapJson; peers: readonly PeerJson[] }): JSX.Element {
  const { spaces, ranges, lapsedOutside, omitted } = map;
  if (spaces.length + ranges.length + lapsedOutside.length === 0)
    return <Empty>This node knows no pool, parent or range yet.</Empty>;
  const styleOf = holderStylesOf(map, peers);
  const titleOf = ({ kind, domain = 0 }: MapSpaceJson): string =>
    ({ pool: 'Pool', parent: `Offered by ${styleOf(domain).name}`, managed: 'Managed here' })[kind];
  return (
    <>
      {spaces.map((space) => (
        <Bar
          key={`${space.kind} ${space.domain} ${space.prefix}`}
          title={titleOf(space)}
          range={space.prefix}
          used={space.taken}
          of={space.addresses}
          verb="taken"
          lapsed={space.lapsed?.addresses}
        >
          {slices(space.rest?.slices ?? [])}
          {slices(space.lapsed?.rest?.slices ?? [])}
          {partsOf(space).map(({ prefix, domain, state, start, share }) => (
            <i
              key={`${prefix} ${domain} ${state}`}
              class={`${styleOf(domain).colour} ${state}`}
              style={{ left: percent(start), width: percent(share) }}
              title={`${prefix}: ${styleOf(domain).name}, ${stateText(state)}`}
            >
              {share > 0.04 && styleOf(domain).letter}
            </i>
          ))}
        </Bar>
      ))}
      {ranges.map(({ range, addresses, leased, slices: shares }) => (
        <Bar key={range} title="Lease range" range={range} used={leased} of={addresses} verb="leased">
          {slices(shares)}
        </Bar>
      ))}
      {lapsedOutside.map(({ prefix, domain, parent }) => (
        <p key={`${prefix} ${domain} ${parent}`}>
          <a class="code" href={href('space', { range: prefix })}>
            {prefix}
          </a>
          : {styleOf(domain).name}, {stateText('lapsed')}
        </p>
      ))}
      {omitted > 0 && <p class="quiet">{count(omitted, 'more space')} not shown.</p>}
      <Legend map={map} styleOf={styleOf} />
    </>
  );
}

interface BarProps extends Parent {
  readonly title: string;
  readonly range: string;
  readonly used: number | undefined;
  readonly of: number;
  readonly verb: string;
  readonly lapsed?: number | undefined;
}

function Bar({ title, range, used, of, verb, lapsed, children }: BarProps): JSX.Element {
  const share = (100 * (used ?? 0)) / of;
  return (
    <a class="space" href={href('space', { range: formatPrefix(around(parseRange(range))) })}>
      <span>
        <strong class="code">{range}</strong> <span class="quiet">{title}</span>
      </span>
      {used !== undefined && (
        <span class="quiet">
          {number(used)} of {number(of)} {verb} ({share > 0 && share < 1 ? 'under 1' : Math.floor(share)}%)
          {lapsed ? `, ${number(lapsed)} lapsed` : ''}
        </span>
      )}
      <span class="bar" aria-hidden="true">
        {children}
      </span>
    </a>
  );
}

function slices(shares: readonly number[]): (JSX.Element | false)[] {
  return shares.map(
    (share, index) =>
      share > 0 && (
        <b
          key={index}
          style={{
            left: percent(index / shares.length),
            width: percent(1 / shares.length),
            height: percent(0.25 + 0.75 * share),
          }}
        />
      ),
  );
}

function percent(share: number): string {
  return `${100 * share}%`;
}
