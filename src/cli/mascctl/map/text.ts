import type { MapJson } from '../../../api/types.js';
import { LEGEND, type Look, type Mark, panelsOf, remarkOf } from './layout.js';

const GLYPHS: Readonly<Record<Look | 'free', readonly [glyph: string, ansi: number]>> = {
  own: ['█', 34],
  held: ['▒', 36],
  pending: ['?', 33],
  deprecated: ['~', 35],
  clashed: ['X', 31],
  free: ['·', 2],
};

export function mapText(map: MapJson, { colour, width }: { colour: boolean; width: number }): string {
  const draw = (look: Look | 'free'): string => {
    const [glyph, ansi] = GLYPHS[look];
    return colour ? `\x1b[${ansi}m${glyph}\x1b[0m` : glyph;
  };
  const panels = panelsOf(map);
  const tracks = panels.flatMap((panel) => panel.tracks);
  const labelWidth = Math.max(0, ...tracks.map(({ label }) => label.length));
  const room = width - labelWidth - Math.max(0, ...tracks.map(({ note }) => note.length)) - 6;
  // A power of two, so that prefixes end where cells do.
  const cells = [64, 32].find((size) => size <= room) ?? 16;
  const blocks = panels.map(({ title, summary, tracks }) => {
    const lines = tracks.map(({ label, note, marks }) =>
      `  ${label.padEnd(labelWidth)}  ${cellsOf(marks, cells).map(draw).join('')}  ${note}`.trimEnd(),
    );
    return [`${title} (${summary})`, ...lines].join('\n');
  });
  const legend = Object.entries({ ...LEGEND, free: 'free' }).map(
    ([look, name]) => `${draw(look as Look)} ${name}`,
  );
  return [...blocks, remarkOf(map), panels.length > 0 && legend.join('   ')].filter(Boolean).join('\n\n');
}

function cellsOf(marks: readonly Mark[], size: number): (Look | 'free')[] {
  const cells = new Array<Look | 'free'>(size).fill('free');
  for (const { start, share, look } of marks) {
    const first = Math.min(Math.floor(start * size), size - 1);
    cells.fill(look, first, first + Math.ceil(share * size));
  }
  return cells;
}
