import type { MapJson } from '../../../api/types.js';
import { legendOf, type Mark, panelsOf, remarksOf, type Style } from './layout.js';

const GLYPHS: Readonly<Record<Style | 'free', readonly [glyph: string, ansi: number]>> = {
  own: ['█', 34],
  held: ['▒', 36],
  pending: ['?', 33],
  deprecated: ['~', 35],
  lapsed: ['!', 33],
  clashed: ['X', 31],
  leased: ['▓', 32],
  some: ['░', 32],
  free: ['·', 2],
};

const ROUNDING = 1e-9;

export function mapText(map: MapJson, { colour, width }: { colour: boolean; width: number }): string {
  const draw = (style: Style | 'free'): string => {
    const [glyph, ansi] = GLYPHS[style];
    return colour ? `\x1b[${ansi}m${glyph}\x1b[0m` : glyph;
  };
  const panels = panelsOf(map);
  const tracks = panels.flatMap((panel) => panel.tracks);
  const labelWidth = Math.max(0, ...tracks.map(({ label }) => label.length));
  const room = width - labelWidth - Math.max(0, ...tracks.map(({ note }) => note.length)) - 6;
  // The number of cells in a row is a power of two, so that prefix boundaries fall on cell boundaries.
  const cells = [64, 32].find((size) => size <= room) ?? 16;
  const blocks = panels.map(({ title, summary, tracks }) => {
    const lines = tracks.map(({ label, note, marks }) =>
      `  ${label.padEnd(labelWidth)}  ${cellsOf(marks, cells).map(draw).join('')}  ${note}`.trimEnd(),
    );
    return [`${title} (${summary})`, ...lines].join('\n');
  });
  const legend = legendOf(map).map(([style, name]) => `${draw(style)} ${name}`);
  return [...blocks, remarksOf(map).join('\n'), panels.length > 0 && legend.join('   ')]
    .filter(Boolean)
    .join('\n\n');
}

function cellsOf(marks: readonly Mark[], size: number): (Style | 'free')[] {
  const cells = new Array<Style | 'free'>(size).fill('free');
  const leased = new Array<number>(size).fill(0);
  for (const { start, share, style } of marks) {
    const [from, to] = [start * size, (start + share) * size];
    const first = Math.min(Math.floor(from + ROUNDING), size - 1);
    const end = Math.min(Math.max(first + 1, Math.ceil(to - ROUNDING)), size);
    cells.fill(style, first, end);
    for (let at = first; style === 'leased' && at < end; at++)
      leased[at] = (leased[at] ?? 0) + Math.min(to, at + 1) - Math.max(from, at);
  }
  // One cell covers several slices of a lease range, and is drawn as fully leased only if all of them are.
  return cells.map((style, at) => (style === 'leased' && (leased[at] ?? 0) < 1 - ROUNDING ? 'some' : style));
}
