import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { covers, type Prefix } from '../../address/prefix.js';
import { formatPrefix } from '../../address/text.js';
import { Field } from '../forms.js';
import { useAnswer } from '../live.js';
import { Card, Empty, Heading, Loaded, Notice } from '../parts.js';
import { go, href, type Query } from '../place.js';
import { cellsOf, Grid } from './grid.js';
import { holderStylesOf, Legend } from './holders.js';
import { Spaces } from './spaces.js';
import { WhoseGroup, WhoseRange } from './whose.js';
import { cellAt, isGroup, prefixIn, trailTo, viewOf } from './zoom.js';

/**
 * This is the "Address space" view. In its query, `range` is the prefix that the grid shows, and `at` is the
 * selected address. Either may be given without the other.
 */
export function Space({ query: { range, at } }: { query: Query }): JSX.Element {
  const [text, setText] = useState('');
  const selected = prefixIn(at);
  const view = range ? prefixIn(range) : selected && viewOf(selected);
  const jump = (event: Event): void => {
    event.preventDefault();
    const prefix = prefixIn(text);
    go('space', { [prefix && isGroup(prefix) ? 'at' : 'range']: text.trim() });
  };
  return (
    <>
      <Heading title="Address space">
        <form class="jump" onSubmit={jump}>
          <Field label="Go to" placeholder="A group or a prefix" value={text} onInput={setText} />
          <button type="submit">Go</button>
        </form>
      </Heading>
      {!view && (range ?? at) && (
        <Notice tone="warn">
          That is not a multicast group or prefix, such as 239.192.4.7 or 239.192.4.0/24.
        </Notice>
      )}
      {view ? <Zoomed view={view} selected={selected} /> : <Everything />}
    </>
  );
}

function Everything(): JSX.Element {
  const answer = useAnswer((client) => Promise.all([client.get('map'), client.get('peers')]));
  return (
    <Card title="Choose a space to zoom into">
      <Loaded answer={answer}>{([map, peers]) => <Spaces map={map} peers={peers} />}</Loaded>
    </Card>
  );
}

function Zoomed(wanted: { view: Prefix; selected: Prefix | undefined }): JSX.Element {
  const range = formatPrefix(wanted.view);
  const answer = useAnswer(async (client) => {
    const [map, whole, peers, { cells }] = await Promise.all([
      client.get('map', { range }),
      client.get('map'),
      client.get('peers'),
      client.get('occupancy', { range }),
    ]);
    const spaces = [...whole.spaces.map(({ prefix }) => prefix), ...whole.ranges.map((each) => each.range)];
    const trail = trailTo(
      wanted.view,
      spaces.flatMap((space) => prefixIn(space) ?? []),
    );
    return {
      view: wanted.view,
      trail,
      map,
      peers,
      styleOf: holderStylesOf(
        {
          ...whole,
          spaces: [...whole.spaces, ...map.spaces],
          lapsedOutside: [...whole.lapsedOutside, ...map.lapsedOutside],
        },
        peers,
      ),
      cells: cellsOf(wanted.view, cells, map),
    };
  }, range);
  return (
    <Loaded answer={answer}>
      {({ view, trail, map, styleOf, cells }) => {
        const spot =
          wanted.selected && covers(view, wanted.selected)
            ? cellAt(view, wanted.selected.address)
            : undefined;
        const cell = cells.find(({ prefix }) => prefix.address === spot?.address);
        const has = (test: (each: (typeof cells)[number]) => unknown): boolean => cells.some(test);
        return (
          <div class="zoomed">
            <section class="card">
              <nav class="trail" aria-label="Zoom">
                <a href={href('space')}>All spaces</a>
                {trail.map(formatPrefix).map((step) => (
                  <a key={step} class="code" href={href('space', { range: step })}>
                    {step}
                  </a>
                ))}
                <strong class="code">{formatPrefix(view)}</strong>
              </nav>
              <Grid view={view} cells={cells} selected={cell} styleOf={styleOf} />
              <Legend map={map} styleOf={styleOf}>
                {has((each) => each.leasable > 0 && each.holdings.length === 0) && (
                  <li>
                    <i class="leasable" />
                    In this node's ranges
                  </li>
                )}
                {has((each) => each.isMixed) && (
                  <li>
                    <i>+</i>Has smaller holdings
                  </li>
                )}
                {has((each) => each.leased > 0) && (
                  <li>
                    {cells.every(({ prefix }) => isGroup(prefix)) ? (
                      <i class="leased" />
                    ) : (
                      <i class="gauge" />
                    )}
                    Leased
                  </li>
                )}
                {has((each) => each.lost + each.suspended > 0) && (
                  <li>
                    <i class="stranded">!</i>Lease lost or suspended
                  </li>
                )}
                <li>
                  <i />
                  Not held
                </li>
              </Legend>
              {map.spaces.some(({ rest, lapsed }) => rest ?? lapsed?.rest) && (
                <p class="quiet">There are more holders than can be drawn. Zoom in to see them all.</p>
              )}
            </section>
            <Card title="Whose is this?">
              <div aria-live="polite">
                {!cell && (
                  <Empty>Choose a square, with a click or the arrow keys. Choose it again to zoom in.</Empty>
                )}
                {cell &&
                  (isGroup(cell.prefix) ? (
                    <WhoseGroup key={cell.first} address={cell.first} />
                  ) : (
                    <WhoseRange cell={cell} styleOf={styleOf} />
                  ))}
              </div>
            </Card>
          </div>
        );
      }}
    </Loaded>
  );
}
