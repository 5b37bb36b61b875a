import type { JSX } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { covers, overlaps, type Prefix } from '../../address/prefix.js';
import { formatPrefix, parseAddress, parsePrefix } from '../../address/text.js';
import type { CellJson } from '../../api/schemas/search.js';
import type { MapJson } from '../../api/types.js';
import { go, replacePlace } from '../place.js';
import { number } from '../words.js';
import { type HolderStyles, type Holding, holdingsOf, stateText } from './holders.js';
import { cellAt, isGroup, viewOf } from './zoom.js';

const COLUMNS = 16;
const MOVES: Readonly<Record<string, number>> = {
  ArrowLeft: -1,
  ArrowRight: 1,
  ArrowUp: -COLUMNS,
  ArrowDown: COLUMNS,
};

export interface Cell extends CellJson {
  readonly prefix: Prefix;
  readonly leased: number;
  /**
   * `holdings` lists the prefixes that overlap the cell. The first one decides how the cell is drawn: a
   * prefix in a clash if there is one, or else the smallest that covers the whole cell.
   */
  readonly holdings: readonly Holding[];
  /**
   * `isMixed` is true if one of `holdings` is smaller than the cell, so that parts of the cell may differ in holder.
   */
  readonly isMixed: boolean;
}

export function cellsOf(view: Prefix, cells: readonly CellJson[], map: MapJson): Cell[] {
  const rank = (holding: Holding, held: Prefix, cell: Prefix): number =>
    512 * Number(holding.state === 'clashed') + (covers(held, cell) ? 256 + held.length : -held.length);
  const all = new Map(holdingsOf(map).map((each) => [`${each.prefix} ${each.domain} ${each.state}`, each]));
  const parsed = [...all.values()]
    .reverse()
    .map((holding) => [holding, parsePrefix(holding.prefix)] as const);
  return cells.map((cell) => {
    const prefix = cellAt(view, parseAddress(cell.first));
    const holdings = parsed
      .filter(([, held]) => overlaps(held, prefix))
      .sort((a, b) => rank(...b, prefix) - rank(...a, prefix))
      .map(([holding]) => holding);
    const isMixed = parsed.some(([, held]) => held.length > prefix.length && covers(prefix, held));
    return {
      ...cell,
      prefix,
      holdings,
      isMixed,
      leased: cell.active + cell.future + cell.suspended + cell.lost,
    };
  });
}

interface Props {
  readonly view: Prefix;
  readonly cells: readonly Cell[];
  readonly selected: Cell | undefined;
  readonly styleOf: HolderStyles;
}

/**
 * Draws a prefix as a grid of cells. The whole grid is one stop for the Tab key, and the arrow keys move
 * within it.
 */
export function Grid({ view, cells, selected, styleOf }: Props): JSX.Element {
  const grid = useRef<HTMLFieldSetElement>(null);
  // After a zoom the focused button stands for another cell, so the focus is moved to the selected cell.
  useLayoutEffect(() => {
    if (grid.current?.contains(document.activeElement))
      grid.current.querySelector<HTMLElement>('[tabindex="0"]')?.focus();
  }, [formatPrefix(view)]);
  const select = ({ first }: Cell): void => replacePlace('space', { range: formatPrefix(view), at: first });
  const choose = (cell: Cell): void => {
    if (cell !== selected) select(cell);
    else if (!isGroup(cell.prefix)) go('space', { range: formatPrefix(viewOf(cell.prefix)), at: cell.first });
  };
  const move = (event: KeyboardEvent, from: number): void => {
    const to = from + (MOVES[event.key] ?? Number.NaN);
    const cell = cells[to];
    if (!cell) return;
    event.preventDefault();
    grid.current?.querySelectorAll('button')[to]?.focus();
    select(cell);
  };
  return (
    <fieldset ref={grid} class="grid" aria-label={`The cells of ${formatPrefix(view)}`}>
      {cells.flatMap((cell, index) => {
        const [holding] = cell.holdings;
        const holderStyle = holding && styleOf(holding.domain);
        const isStranded = cell.lost + cell.suspended > 0;
        const isSingle = isGroup(cell.prefix);
        const words = [
          isSingle ? cell.first : formatPrefix(cell.prefix),
          holding && `${holderStyle?.name}, ${stateText(holding.state)}`,
          cell.leased > 0 && (isSingle ? 'leased' : `${number(cell.leased)} leased`),
          isStranded && 'lost or suspended',
        ]
          .filter(Boolean)
          .join('; ');
        const classes = [
          holderStyle?.colour ?? (cell.leasable > 0 && 'leasable'),
          holding?.state,
          isSingle && cell.leased > 0 && 'leased',
          isStranded && 'stranded',
        ];
        return [
          index % COLUMNS === 0 && (
            <span key={`row ${index}`} class="code">
              {cell.first}
            </span>
          ),
          <button
            key={index}
            type="button"
            class={classes.filter(Boolean).join(' ')}
            title={words}
            aria-label={words}
            aria-pressed={cell === selected}
            tabIndex={cell === (selected ?? cells[0]) ? 0 : -1}
            onClick={() => choose(cell)}
            onKeyDown={(event) => move(event, index)}
          >
            {isStranded
              ? '!'
              : isSingle
                ? /[\da-f]*$/.exec(cell.first)?.[0].slice(-3) || '0'
                : holderStyle && `${holderStyle.letter}${cell.isMixed ? '+' : ''}`}
            {!isSingle && cell.leased > 0 && (
              <b style={{ width: `${20 + (80 * cell.leased) / cell.addresses}%` }} />
            )}
          </button>,
        ];
      })}
    </fieldset>
  );
}
