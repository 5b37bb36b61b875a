// Reads and writes M3U playlists. Each entry is an #EXTINF line with attributes and a name, followed by a URL.
import { formatAddress, ParseError } from '../address/text.js';
import type { Stream } from '../leases/details.js';
import { looksLikeGroup, mentionsGroup, readGroups, readSource, type Warn } from './cell.js';
import { type Draft, linesOf, shown } from './draft.js';
import { parseLabels, trimmed } from './text.js';
import { refuseTypo } from './typo.js';

type Info = Pick<Stream, 'name' | 'labels'>;

/**
 * A line with this prefix holds, as JSON, the details of a stream that an #EXTINF line and a URL cannot express.
 * Players ignore it as a comment.
 */
const EXACT = '#MASCD:';

/** Matches a line of the form "name,URL", which people paste into playlists from channel lists. */
const NAMED = /^(?![a-z][\w+]*:\/\/)([^,，]+)[,，]\s*([a-z][\w+]*:\/\/[^,，]+|[\d.]{7,15}(?::\d+)?)$/i;

/**
 * Whether a text with M3U tags really is a playlist. A table may contain a stray #EXTM3U or #EXTINF line, so this
 * counts whether the lines that mention groups look like playlist entries or like table rows.
 */
export function isPlaylist(text: string): boolean {
  const count = { entries: 0, named: 0, rows: 0 };
  let [hasInfo, isAfterInfo] = [false, false];
  for (const [, raw] of linesOf(text)) {
    const content = trimmed(raw);
    if (/^#EXTINF/i.test(content)) [hasInfo, isAfterInfo] = [true, true];
    if (content === '' || content.startsWith('#')) continue;
    if (mentionsGroup(content)) {
      const isUrl = isAfterInfo || (looksLikeGroup(content) && !/^[^?|$]*[,;\t]/.test(content));
      count[isUrl ? 'entries' : NAMED.test(content) ? 'named' : 'rows']++;
    }
    isAfterInfo = false;
  }
  return hasInfo ? count.entries + count.named >= count.rows : count.named + count.rows === 0;
}

/** Returns the streams that a playlist's URL names, or the reason why it names none. */
export function streamsAt(url: string, { name, labels }: Info, warn: Warn): Stream[] | string {
  const { targets, rest } = readGroups(url, warn);
  if (targets.length === 0) {
    refuseTypo(url);
    return `${name ? shown(name) : 'it'} has no group: ${shown(url)} is not multicast`;
  }
  if (rest && !looksLikeGroup(url)) warn('the words before a URL were ignored');
  return targets.map((target) => ({ name, ...target, labels }));
}

export function readM3u(text: string, draft: Draft): void {
  let entry: { line: number; info: string; isUsed?: boolean } | undefined;
  let exact: string | undefined;
  let section: string | undefined;
  const close = (): void => {
    if (entry && !entry.isUsed) draft.take(entry.line, () => 'it has no group: no URL follows it');
  };
  for (const [line, raw] of linesOf(text)) {
    const content = trimmed(raw);
    if (/^#EXTINF/i.test(content)) {
      close();
      if (entry?.isUsed) exact = undefined;
      entry = { line, info: content.replace(/^#EXTINF\s*:?\s*(?:-?[\d.]+)?/i, '') };
    } else if (content.startsWith(EXACT)) exact = content.slice(EXACT.length);
    else if (/^#EXTGRP:/i.test(content)) section = trimmed(content.slice('#EXTGRP:'.length));
    else if (content.startsWith('#')) {
      if (!/^#EXT/i.test(content) && mentionsGroup(content)) draft.take(line, () => 'it is a comment');
    } else if (content !== '') {
      const warn = (warning: string): void => draft.warn(warning, line);
      draft.take(line, () => {
        const [, name, url] = (looksLikeGroup(content) ? undefined : NAMED.exec(content)) ?? [];
        if (name && url && (!entry || entry.isUsed))
          return streamsAt(url, { name: trimmed(name), labels: {} }, warn);
        const streams = streamsAt(content, readInfo(entry?.info ?? '', section), warn);
        if (typeof streams === 'string') return streams;
        if (entry?.isUsed) warn('a URL has no #EXTINF line of its own, and took the name of the one before');
        return streams.map((stream) => withExact(stream, exact));
      });
      if (entry) entry.isUsed = true;
    }
  }
  close();
}

function readInfo(info: string, section: string | undefined): Info {
  const labels = new Map(section ? [['group-title', section]] : []);
  // Some playlists put a comma before their attributes. Only a quoted value tells such attributes from the entry's
  // name.
  const attribute = /\s*(?:,\s*(?=[\w-]+=".*",))?([^\s=,"]+)=(?:"([^"]*)"|'([^']*)'|([^\s,]*))/y;
  let end = 0;
  for (let match = attribute.exec(info); match; match = attribute.exec(info)) {
    const value = trimmed(match[2] ?? match[3] ?? match[4] ?? '');
    if (value !== '') labels.set(match[1] as string, value);
    end = attribute.lastIndex;
  }
  const rest = info.slice(end);
  const name = trimmed(rest.slice(rest.indexOf(',') + 1)) || labels.get('tvg-name');
  return { name, labels: Object.fromEntries(labels) };
}

function withExact(stream: Stream, json: string | undefined): Stream {
  if (json === undefined) return stream;
  try {
    const { name = stream.name, source = stream.source, labels = {} } = JSON.parse(json);
    if (typeof (name ?? '') !== 'string') throw new TypeError();
    return {
      ...stream,
      name: name ?? undefined,
      source: source === undefined ? undefined : readSource(source, () => {}),
      labels: { ...stream.labels, ...parseLabels(JSON.stringify(labels)) },
    };
  } catch {
    throw new ParseError(`the ${EXACT} line above it is damaged; mend it or remove it`);
  }
}

export function m3uEntry({ name, address, port, source, labels }: Stream): string {
  const isPlain = (text: string): boolean =>
    text !== '' && text === trimmed(text) && !/[\p{Cc}\p{Zl}\p{Zp}]/u.test(text);
  const fits = ([key, value]: [string, string]): boolean =>
    /^[\p{L}\d_-]+$/u.test(key) && isPlain(value) && !value.includes('"');
  const entries = Object.entries(labels);
  const attributes = entries.filter(fits).map(([key, value]) => ` ${key}="${value}"`);
  const others = entries.filter((entry) => !fits(entry));
  const title = trimmed((name ?? '').replace(/[\p{Cc}\p{Zl}\p{Zp}]/gu, ' ')).replaceAll('="', "='");
  const isNameKept = name === undefined ? !('tvg-name' in labels) : name === title;
  const host = source?.includes(':') === (typeof address === 'bigint') ? source?.split('%')[0] : undefined;
  const exact = JSON.stringify({
    name: isNameKept ? undefined : (name ?? null),
    source: host === source ? undefined : source,
    labels: others.length > 0 ? Object.fromEntries(others) : undefined,
  });
  const bracketed = (text: string): string => (text.includes(':') ? `[${text}]` : text);
  const url = `udp://${bracketed(host ?? '')}@${bracketed(formatAddress(address))}${port === undefined ? '' : `:${port}`}`;
  return `#EXTINF:-1${attributes.join('')},${title}\n${exact === '{}' ? '' : `${EXACT}${exact}\n`}${url}\n`;
}
