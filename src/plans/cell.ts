// Parses groups, ports and sources in the many forms in which people type them. A mistyped value throws a ParseError.
import { type Address, offset, truncate, widthOf } from '../address/address.js';
import { isGroup } from '../address/groups.js';
import { parseStreamUrl } from '../address/stream-url.js';
import { canonicalHost, ParseError, parseAddress, parseRange } from '../address/text.js';
import { DETAIL_LIMITS, type Stream } from '../leases/details.js';
import { shown } from './draft.js';

export type Target = Pick<Stream, 'address' | 'port' | 'source'>;
export type Warn = (text: string) => void;

const QUAD = /^(\d{1,3})\.(\d{1,3})\.(\d{1,3})\.(\d{1,3})$/;
const MENTION = /(?<![\d.])(?:22[4-9]|23\d)[.,]\w*[.,]\w|(?<![\w:])ff[\da-f]{2}:[\da-f]*:/i;
const BEGINS =
  /^['[(]?(?:(?:22[4-9]|23\d)(?: ?\. ?\w* ?[.,]|,\d+[.,]\d+[.,]|(?:[ _-]\d{1,3}){3}(?!\d))|ff[\da-f]{2}:[\da-f]*:)/i;
const SOURCED = /^(?:[a-z][\w+]{1,9}:\/\/|\[?[\da-f.:]*\]?@|\( ?(?:\*|[\da-f.:/]+) ?,)/i;
const NUMERIC = /\d[.,]\w*[.,]\w|^(?:22[4-9]|23\d)(?:[.,]\d|\d{3,9}$)|^2[.,]\d+e\+?\d+$|^ff[\da-f]{2}:/i;

/** Matches a (source, group) pair as routers print it. Some routers add a prefix length to each address. */
export const PAIR = /[(（] ?(\*|[\da-f.:]+)(?:\/\d+)? ?[,，] ?([\da-f.:]+(?:\/\d+)?) ?[)）]/gi;
/**
 * Matches the text after a dollar sign in a URL, which IPTV players show as a remark. The remark ends where another
 * URL or address begins.
 */
const REMARK = /(?<=[\d\]/])\$.*?(?=[ #;|,](?:\w+:\/\/|\d+\.\d+\.\d+\.\d)|$)/g;
const ANYWHERE =
  /(?<!\d|\d\.)((?:22[4-9]|23\d)(?:\.\d{1,3}){3})(?!\.?\d)(?:\/(\d\d?)(?!\d))?|(?<![\da-f]|[\da-f]:)(ff[\da-f]{2}:[\da-f:]{1,34})/gi;

/** Whether a cell is empty or only stands for a missing value, as "-", "TBD" and "n/a" do. */
export function isPlaceholder(text: string): boolean {
  return /^(?:[-–—?*x.]*|tb[acd]\.?|n\.?\/?a\.?|none|null|any|asm)$/i.test(text);
}

export function mentionsGroup(text: string): boolean {
  return MENTION.test(text);
}

/**
 * Yields every valid group in a text, whatever surrounds it. `length` is the prefix length, if one follows the group.
 */
export function* groupsIn(text: string): Generator<{ address: Address; length?: number }> {
  const plain = narrow(text).replace(/%(?:[2-5][\da-f])/gi, ' ');
  for (const [, four, length, six = ''] of plain.matchAll(ANYWHERE)) {
    const address = four ? quad(four) : parseStreamUrl(six.replace(/(?<!:):$/, ''))?.address;
    if (address !== undefined) yield { address, length: length ? Number(length) : undefined };
  }
}

/** Whether a cell is meant as a group, even a mistyped one. Prose that merely mentions a group does not count. */
export function looksLikeGroup(text: string): boolean {
  const plain = narrow(text);
  return BEGINS.test(plain) || (SOURCED.test(plain) && MENTION.test(plain));
}

export function looksLikeHost(text: string): boolean {
  return /^\[?(?:\d+\.\d+\.\d+\.\d|[\da-f:]*::|(?:[\da-f]{1,4}:){7})/i.test(narrow(text));
}

/** Converts full-width digits and signs to ASCII, and removes invisible characters and Markdown's backticks. */
export function narrow(text: string): string {
  if (!/[^ -_a-~]/.test(text)) return text;
  return text
    .normalize('NFKC')
    .replace(/[\p{Cf}`]/gu, '')
    .replace(/[‐-―−]/g, '-')
    .replaceAll('。', '.');
}

/** Reads the groups in a cell, with their ports and sources. `rest` is true if the cell has other words too. */
export function readGroups(cell: string, warn: Warn): { targets: Target[]; rest: boolean } {
  const plain = narrow(cell);
  if (/^\d+\.\d+\.\d+\.\d+(?::\d+)?$/.test(plain)) return { targets: readWord(plain, warn), rest: false };
  if (plain.length > DETAIL_LIMITS.value * 8) throw new ParseError(`${shown(cell)} is too long for a group`);
  const text = plain
    .replace(/\s+/g, ' ')
    .replace(REMARK, '')
    .replace(PAIR, (_, source, group) =>
      [source === '*' ? '' : source, group.replace(/\/(?:32|128)$/, '')]
        .map((host) => (host.includes(':') ? `[${host}]` : host))
        .join('@'),
    )
    .replace(/(\.\d+|\])(?: ?: ?| | port )(\d+)(?![\w.:])/gi, '$1:$2')
    .replace(/(?<=\d) ?(?:-|~| to ) ?(?=\d|ff)/gi, '-')
    .replace(/(?<=\d) ?[/+&] ?(?=\d+\.\d+\.)|#(?=\w+:\/\/)/g, ' ');
  const bare = text.replace(/\([^()]*\)/g, (note) =>
    mentionsGroup(note) && text === note ? note.slice(1, -1) : ' ',
  );
  const words = bare.split(/[ ;|]+|,(?= |$|\d+\.\d+\.|\w+:|\[)/).filter((word) => !/^[/&+-]?$/.test(word));
  const targets: Target[] = [];
  const others: string[] = [];
  for (const word of words) {
    const found = readWord(word, warn);
    if (found.length === 0) others.push(word);
    if (targets.push(...found) > DETAIL_LIMITS.streams) throw tooWide(cell);
  }
  // A stray number beside a group is refused, since it may be a port or the end of an address with a space in it.
  if (targets.length > 0 ? others.some((word) => /^[\d.:]/.test(word)) : looksLikeGroup(cell))
    throw mistyped(cell);
  return { targets, rest: others.length > 0 || bare !== text };
}

function readWord(typed: string, warn: Warn): Target[] {
  const word = unpadded(typed, warn);
  const [, host, port] = /^([\d.]+)(?::(\d*))?$/.exec(word) ?? [];
  const simple = host === undefined ? undefined : quad(host);
  if (simple !== undefined) {
    if (simple >= 0xf0000000) throw new ParseError(`${host} is not a group: those end at 239.255.255.255`);
    return isGroup(simple) ? [{ address: simple, port: port ? readPort(port) : undefined }] : [];
  }
  if (/^(?:[\d.]+|ff[\da-f:]+)[-/][\da-f.:]+$/i.test(word) && looksLikeGroup(word))
    return readSpan(word, warn);
  // The text after a dollar sign in a URL is a remark for IPTV players, and no part of the address.
  const target = parseStreamUrl(word.includes('://') ? word.replace(/\$.*/, '') : word);
  if (target && isGroup(target.address)) {
    if (target.port !== undefined) readPort(String(target.port));
    if (/^ff.*::.*:\d{4}$/i.test(word)) {
      warn(
        'an IPv6 group ends in what may be a port, and was read as an address; write a port as [group]:port',
      );
    }
    return [{ ...target, source: target.source && readSource(target.source, warn) }];
  }
  const isUrl = word.includes('://');
  const isWrong = isUrl
    ? /(?:\/\/|@|\/(?:udp|rtp)\/)\[?(?:(?:22[4-9]|23\d)[.,]\w*[.,]|ff[\da-f]{2}:|(?:2[4-9]\d|[3-9]\d\d)\.\d+\.)/i.test(
        word,
      )
    : NUMERIC.test(word) || mentionsGroup(word);
  if (!target && isWrong) throw mistyped(typed);
  return [];
}

/**
 * Removes leading zeros from the numbers of an IPv4 address. People pad addresses so that they sort, and never mean
 * them as octal.
 */
function unpadded(word: string, warn: Warn): string {
  if (!/(?:^|[.@/])0\d/.test(word)) return word;
  const plain = word.replace(/(?<![\d.])\d{1,3}(?:\.\d{1,3}){3}(?![\d.])/g, (host) =>
    host.split('.').map(Number).join('.'),
  );
  if (plain !== word) warn('an address has leading zeros, and was read as decimal: 010 is 10');
  return plain;
}

function quad(text: string): number | undefined {
  const parts = QUAD.exec(text)?.slice(1).map(Number);
  return parts?.every((part) => part < 256) ? parts.reduce((sum, part) => sum * 256 + part) : undefined;
}

/**
 * Reads a span of groups: a prefix, first-last, or a short range such as 239.1.1.1-8. An IPv4 span may be followed by
 * a port.
 */
function readSpan(word: string, warn: Warn): Target[] {
  const [, span = word, port] = /^([\d./-]+):(\d+)$/.exec(word) ?? [];
  const number = port === undefined ? undefined : readPort(port);
  const host = hostWithMask(span);
  if (host !== undefined) {
    warn(
      "an address with a mask was read as that one group, as an IPAM writes a host with its network's mask; for a whole prefix, write its first address",
    );
    return [{ address: host, port: number }];
  }
  const { first, last } = parseRange(span.replace(/^(\d+\.\d+\.\d+\.)(\d+)-(\d+)$/, '$1$2-$1$3'));
  if (!isGroup(first) || !isGroup(last)) throw new ParseError(`${shown(word)} is not all multicast`);
  const count = Number(BigInt(last) - BigInt(first)) + 1;
  if (count > DETAIL_LIMITS.streams) throw tooWide(word);
  if (count > 1)
    warn('a range or prefix was read as every group in it; remove the line if it is only a heading');
  return Array.from({ length: count }, (_, index) => ({ address: offset(first, index), port: number }));
}

/**
 * Returns the single group in a text such as 239.9.0.1/24. Returns undefined if the address is the first of its
 * prefix, since the whole prefix is then meant.
 */
function hostWithMask(span: string): Address | undefined {
  const [, host = '', length] = /^(.+)\/(\d{1,3})$/.exec(span) ?? [];
  const { address, port } = parseStreamUrl(host) ?? {};
  if (address === undefined || port !== undefined || Number(length) > widthOf(address)) return undefined;
  return truncate(address, Number(length)) === address ? undefined : address;
}

function mistyped(text: string): ParseError {
  const hint = /^[\d,]+$|e\+/i.test(text)
    ? '; if a spreadsheet made a number of it, format the column as text'
    : '';
  return new ParseError(`${shown(text)} is not a valid group, such as 239.1.2.3 or 239.1.2.3:5004${hint}`);
}

function tooWide(text: string): ParseError {
  return new ParseError(
    `${shown(text)} is more than ${DETAIL_LIMITS.streams} groups, the limit of one lease`,
  );
}

export function readPort(text: string): number {
  const port = /^\d+$/.test(text) ? Number(text) : 0;
  if (port < 1 || port > 65535) throw new ParseError(`${shown(text)} is not a port from 1 to 65535`);
  return port;
}

/**
 * Reads the ports in a cell: one number, a list or a short range. A number may be formatted by a spreadsheet, as in
 * 5004.0 or 20,000.
 */
export function readPorts(cell: string): number[] {
  if (/^\d+$/.test(cell) || cell.length > 1000) return [readPort(cell)];
  const text = narrow(cell).replace(/^(?:udp|rtp)[ :/]*|^:|[ /]*\(?udp\)?$/gi, '');
  const [, thousands = '', units] = /^(?:(\d{1,2})[,.'’ ](?=\d{3}(?!\d)))?(\d+)(?:[.,]0+)?$/.exec(text) ?? [];
  if (units) return [readPort(thousands + units)];
  const ports = text
    .replaceAll(' - ', '-')
    .split(/[\s,;/&+]+/, 65)
    .flatMap((word) => {
      const [, first, last] = /^(\d+)-(\d+)$/.exec(word) ?? [];
      if (!first || !last) return [/^\d+$/.test(word) ? readPort(word) : readPort(cell)];
      const count = readPort(last) - readPort(first) + 1;
      if (count < 1 || count > 64) throw new ParseError(`${shown(word)} is not a range of up to 64 ports`);
      return Array.from({ length: count }, (_, index) => Number(first) + index);
    });
  if (ports.length > 64) throw new ParseError(`${shown(cell)} is more than 64 ports`);
  return ports;
}

/** Reads a unicast source address. Returns undefined for 0.0.0.0 and ::, which mean any source. */
export function readSource(text: string, warn: Warn): string | undefined {
  const host = unpadded(narrow(text).replace(/^\[(.*)\]$|\/32$/, '$1'), warn);
  try {
    const address = quad(host) ?? parseAddress(host.replace(/%.*/, ''));
    if (Number(address) === 0) return undefined;
    if (!isGroup(address)) return QUAD.test(host) ? host : canonicalHost(host);
  } catch (error) {
    if (!(error instanceof ParseError)) throw error;
  }
  throw new ParseError(`the source ${shown(text)} is not a unicast address`);
}
