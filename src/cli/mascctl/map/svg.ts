import type { MapJson } from '../../../api/types.js';
import { legendOf, type Mark, panelsOf, remarksOf, type Style } from './layout.js';

const MARGIN = 20;
const TRACK = 512;
const ROW = 20;
const NARROWEST = 6;
/** This is the width, in pixels, of one character of the monospaced labels. */
const CHARACTER_WIDTH = 7.5;

/**
 * These SVG attributes paint each state of the map. The states differ in pattern and lightness as well as in colour, so
 * that they can be told apart without colour.
 */
const PAINT: Readonly<Record<Style | 'free', string>> = {
  own: 'fill="#0b4f9e"',
  held: 'fill="#7fb2e5"',
  pending: 'fill="#fff3c4" stroke="#8a6100" stroke-dasharray="3 2"',
  deprecated: 'fill="url(#hatched)" stroke="#57606a"',
  lapsed: 'fill="url(#barred)" stroke="#b34700"',
  clashed: 'fill="url(#crossed)" stroke="#c4121f"',
  leased: 'fill="#116329"',
  some: 'fill="#8fd4a2"',
  free: 'fill="#eef1f4"',
};

const PATTERNS = `<defs>
<pattern id="hatched" width="5" height="5" patternUnits="userSpaceOnUse"><path d="M0 0h5v5H0z" fill="#fff"/><path d="M0 5L5 0" stroke="#57606a"/></pattern>
<pattern id="crossed" width="6" height="6" patternUnits="userSpaceOnUse"><path d="M0 0h6v6H0z" fill="#fff"/><path d="M0 6L6 0M0 0L6 6" stroke="#c4121f" stroke-width="1.5"/></pattern>
<pattern id="barred" width="4" height="4" patternUnits="userSpaceOnUse"><path d="M0 0h4v4H0z" fill="#fff"/><path d="M2 0v4" stroke="#b34700" stroke-width="1.5"/></pattern>
</defs>`;

export function mapSvg(map: MapJson): string {
  const panels = panelsOf(map);
  const tracks = panels.flatMap((panel) => panel.tracks);
  const widthOf = (texts: string[]): number =>
    Math.ceil(CHARACTER_WIDTH * Math.max(8, ...texts.map(({ length }) => length)));
  const left = MARGIN + widthOf(tracks.map(({ label }) => label)) + 12;
  const right = left + TRACK + 12;
  const legend = legendOf(map);
  const remarks = remarksOf(map);
  const width = Math.max(
    right + widthOf(tracks.map(({ note }) => note)) + MARGIN,
    2 * MARGIN + widthOf(panels.map(({ title, summary }) => `${title}  ${summary}`)),
    2 * MARGIN + widthOf(remarks),
    legend.reduce((sum, [, name]) => sum + entryWidth(name), MARGIN),
  );
  const heading = `Multicast address space, as domain ${map.domain} sees it`;

  let y = MARGIN + 14;
  const parts = [text(MARGIN, y, heading, 'font-size="17" font-weight="bold"')];
  for (const { title, summary, tracks } of panels) {
    y += 38;
    parts.push(
      text(MARGIN, y, title, 'font-weight="bold"'),
      text(width - MARGIN, y, summary, 'text-anchor="end" fill="#57606a"'),
    );
    y += 4;
    for (const [index, { label, note, marks }] of tracks.entries()) {
      y += ROW;
      const height = index === 0 ? 18 : 12;
      const top = y - 4 - height / 2;
      const mono = 'font-family="monospace" font-size="12"';
      parts.push(text(MARGIN, y, label, mono), box(left, top, TRACK, height, 'free'));
      for (const mark of marks) {
        const [x, length] = spanOf(mark);
        parts.push(box(left + x, top, length, height, mark.style));
      }
      if (note) parts.push(text(right, y, note, mono));
    }
  }
  y += 36;
  for (const remark of remarks) {
    parts.push(text(MARGIN, y, remark));
    y += 28;
  }
  let x = MARGIN;
  for (const [style, name] of legend) {
    parts.push(box(x, y - 11, 18, 12, style), text(x + 24, y, name));
    x += entryWidth(name);
  }
  const height = y + MARGIN;
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="sans-serif" font-size="13" fill="#1f2328">
<title>${escaped(heading)}</title>
${PATTERNS}
<rect width="${width}" height="${height}" fill="#fff"/>
${parts.join('\n')}
</svg>
`;
}

function entryWidth(name: string): number {
  return 48 + 7 * name.length;
}

function spanOf({ start, share, style }: Mark): [x: number, length: number] {
  // A tiny prefix is widened so that it can be seen. The slices of a lease range are not, because they lie
  // side by side and a widened one would hide the next.
  const isSlice = style === 'leased' || style === 'some';
  const length = isSlice ? Math.ceil(share * TRACK) : Math.max(Math.round(share * TRACK), NARROWEST);
  return [Math.min(Math.round(start * TRACK), TRACK - length), length];
}

function box(x: number, y: number, width: number, height: number, style: Style | 'free'): string {
  return `<rect x="${x}" y="${y}" width="${width}" height="${height}" ${PAINT[style]}/>`;
}

function text(x: number, y: number, content: string, attributes = ''): string {
  return `<text x="${x}" y="${y}"${attributes && ` ${attributes}`}>${escaped(content)}</text>`;
}

function escaped(content: string): string {
  return content.replace(/[<>&]/g, (character) => `&#${character.charCodeAt(0)};`);
}
