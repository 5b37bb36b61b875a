// Reads XSPF, the playlist format that VLC saves. Each <track> has its name in <title> and its URL in <location>.
import { type Draft, linesOf } from './draft.js';
import { streamsAt } from './m3u.js';
import { PlanError } from './plan.js';
import { trimmed } from './text.js';
import { walk } from './xlsx/xml.js';

/** The elements of a track that become labels. */
const LABELS = ['creator', 'album', 'annotation', 'trackNum', 'info', 'image'];

export function isXspf(top: string): boolean {
  return /^\s*</.test(top) && /<(?:\w+:)?playlist\b[^>]*xspf\.org|<(?:\w+:)?trackList\b/.test(top);
}

export function readXspf(text: string, draft: Draft): void {
  const [trackLines, locationLines] = [linesWith('track', text), linesWith('location', text)];
  const path: string[] = [];
  let fields = new Map<string, string>();
  let locations: { line: number; url: string }[] = [];
  const closeTrack = (trackLine: number): void => {
    const name = fields.get('title');
    const labels = Object.fromEntries([...fields].filter(([key]) => LABELS.includes(key)));
    if (locations.length === 0) draft.take(trackLine, () => 'it has no group: the track has no location');
    for (const { line, url } of locations)
      draft.take(line, () => streamsAt(url, { name, labels }, (warning) => draft.warn(warning, line)));
    [fields, locations] = [new Map(), []];
  };
  walk(
    Buffer.from(text),
    {
      open: (name) => path.push(name),
      close(name, content) {
        path.pop();
        const value = trimmed(content);
        const line = name === 'location' ? (locationLines.next().value ?? 0) : 0;
        if (name === 'track') closeTrack(trackLines.next().value ?? 0);
        else if (path.at(-1) !== 'track' || value === '') return;
        else if (name === 'location') locations.push({ line, url: value });
        else fields.set(name, value);
      },
    },
    () => new PlanError('this XSPF playlist is not valid XML, or is cut short; save it again'),
  );
}

/**
 * Yields the line number of each occurrence of an element, in order. Asking the XML parser would be slow, since it
 * counts from the start of the file each time.
 */
function* linesWith(element: string, text: string): Generator<number, undefined> {
  const markup = text.replace(/<!--.*?(?:-->|$)|<!\[CDATA\[.*?(?:\]\]>|$)/gs, (part) =>
    part.replace(/[^\n]+/g, ''),
  );
  const tag = new RegExp(`<(?:\\w+:)?${element}(?![^\\s/>])`, 'g');
  for (const [line, content] of linesOf(markup)) for (const _ of content.matchAll(tag)) yield line;
}
