// Reads streams from SDP session descriptions (RFC 8866). A media description may have several c= lines and source
// filters, and every one of them is read.
import { offset } from '../address/address.js';
import { parseStreamUrl } from '../address/stream-url.js';
import { ParseError } from '../address/text.js';
import { DETAIL_LIMITS, type Stream } from '../leases/details.js';
import { looksLikeGroup, readGroups, readPort, readSource, type Warn } from './cell.js';
import { Draft, linesOf, shown } from './draft.js';
import type { Plan } from './plan.js';
import { middleOf, refuseTypo } from './typo.js';

/**
 * The most source filters for one media description. Every filter is tried on every group, so the work must be
 * bounded.
 */
const MAX_FILTERS = 64;

/** The lines of one section of a description: the session-level section, or one media description. */
interface Level {
  readonly line: number;
  /** The value of the section's s= or m= line. */
  title: string;
  readonly connections: { line: number; text: string }[];
  readonly filters: Filter[];
}

/**
 * An a=source-filter attribute (RFC 4570 §3). Its group is parsed only once, since it is compared with every group of
 * a media description.
 */
interface Filter {
  readonly isInclusive: boolean;
  readonly type: string;
  readonly group: Stream['address'] | '*' | undefined;
  readonly hosts: readonly string[];
}

/**
 * The SDP reader calls this function with the number of steps that it is about to take, since a few lines of SDP can
 * expand to many streams. The function may throw to stop the reading.
 */
type Spend = (steps: number) => void;

/** Reads an SDP file. A person may have typed it, so an address that looks like a mistyped group is refused. */
export function readSdpFile(text: string, draft: Draft): Plan {
  const middles = new Set<string | undefined>();
  for (const [, host = ''] of text.matchAll(/^[ \t]*c ?=[ \t]*IN[ \t]+IP4[ \t]+([\d.]+)/gim))
    if (looksLikeGroup(host)) middles.add(middleOf(host));
  return readSdp(text, draft, undefined, (host) => refuseTypo(host, middles));
}

/**
 * Reads any number of session descriptions, one after the other. Each stream records the line number of its c= line.
 * `checkUnicast` sees each c= address that is not multicast, and may throw a ParseError to refuse the line.
 */
export function readSdp(
  text: string,
  draft = new Draft(),
  spend: Spend = () => {},
  checkUnicast?: (host: string) => void,
): Plan {
  const level = (line: number, title: string): Level => ({ line, title, connections: [], filters: [] });
  let session = level(1, '');
  let current = session;
  // A media description is complete when the next one begins, since the session-level lines all come first (RFC 8866
  // §5).
  const close = (isLast: boolean): void => {
    if (current !== session || (isLast && (session.title || session.connections.length > 0))) {
      takeMedium(session, current, draft, spend, checkUnicast);
    }
  };
  for (const [line, raw] of linesOf(text)) {
    // When files without a final newline are concatenated, the next file's v=0 lands at the end of a line, and is cut
    // off here.
    const [, type, value = ''] = /^([a-z]) ?=\s*(.*)/s.exec(raw.replace(/(?<=\S)v=0$/, '').trim()) ?? [];
    if (type === 'v' || (type === 's' && (current !== session || session.title))) {
      close(true);
      session = level(line, '');
      current = session;
    }
    if (type === 'm') {
      close(false);
      current = level(line, value);
    } else if (type === 's') session.title = value;
    else if (type === 'c') current.connections.push({ line, text: value });
    else if (type === 'a' && /^source-filter:/i.test(value)) {
      current.filters.push(filterOf(value.slice('source-filter:'.length)));
    } else if (type === undefined && /\bIN IP[46]\b/.test(raw) && !/^\s*[#;]/.test(raw)) {
      draft.take(line, () => {
        throw new ParseError(`${shown(raw)} is not a line of SDP, such as c=IN IP4 239.1.2.3/32`);
      });
    }
  }
  close(true);
  return draft.finish();
}

function takeMedium(
  session: Level,
  medium: Level,
  draft: Draft,
  spend: Spend,
  checkUnicast?: (host: string) => void,
): void {
  const { connections } = medium.connections.length > 0 ? medium : session;
  const { filters } = medium.filters.length > 0 ? medium : session;
  // A session without a name has a space or a dash in its s= line (RFC 8866 §5.3).
  const name = /^-?$/.test(session.title) ? undefined : session.title;
  if (connections.length === 0) draft.take(medium.line, () => 'it has no group: there is no c= line');
  for (const [position, { line, text }] of connections.entries()) {
    spend(1);
    const warn: Warn = (warning) => draft.warn(warning, line);
    draft.take(line, () => {
      const [host = '', ...numbers] = text
        .replace(/^IN\s+IP[46]\s+/i, '')
        .split('/')
        .map((part) => part.trim());
      const { targets, rest } = readGroups(host, warn);
      const first = targets[0]?.address;
      if (first === undefined) {
        checkUnicast?.(host);
        return `it has no group: ${shown(host)} is not multicast`;
      }
      // An IPv4 group is followed by /ttl/count, and an IPv6 group only by /count (RFC 8866 §5.7).
      const [count = 1, ...extra] = numbers.slice(typeof first === 'number' ? 1 : 0).map(Number);
      const isSound =
        !rest && targets.length === 1 && extra.length === 0 && numbers.every((n) => /^\d+$/.test(n));
      const fits = typeof first === 'number' ? first + count <= 0xf0000000 : true;
      if (!isSound || !fits || count < 1 || count > DETAIL_LIMITS.streams) {
        throw new ParseError(
          `${shown(text)} is not a group with a TTL and a count of up to ${DETAIL_LIMITS.streams}`,
        );
      }
      const ports = medium === session ? [undefined] : portsOf(medium.title, spend);
      const streams: Stream[] = [];
      for (let index = 0; index < count; index++) {
        const address = offset(first, index);
        // When there are several groups and several ports, they are paired in order (RFC 8866 §5.14).
        const layer = count > 1 ? index : position;
        const own = count > 1 || connections.length > 1 ? [ports[Math.min(layer, ports.length - 1)]] : ports;
        const sources = sourcesOf(filters, address, warn, spend);
        spend(own.length * sources.length);
        if (streams.length + own.length * sources.length > DETAIL_LIMITS.streams) {
          throw new ParseError(`it has more than ${DETAIL_LIMITS.streams} streams, the limit of one lease`);
        }
        for (const port of own)
          for (const source of sources) streams.push({ name, address, port, source, labels: {} });
      }
      return streams;
    });
  }
}

/**
 * Returns the ports of an m= line. In `port/count`, RTP takes every second port. Port 0 means that the port is agreed
 * elsewhere, and gives undefined.
 */
function portsOf(media: string, spend: Spend): (number | undefined)[] {
  const [, field = '', protocol = ''] = media.split(/\s+/);
  const [port = '', count = '1'] = field.split('/');
  if (port === '0') return [undefined];
  if (!/^[1-9]\d{0,2}$/.test(count)) throw new ParseError(`${shown(field)} is not a port with a count`);
  spend(Number(count));
  const first = readPort(port);
  const step = /RTP/i.test(protocol) ? 2 : 1;
  return Array.from({ length: Number(count) }, (_, index) => readPort(String(first + index * step)));
}

function filterOf(text: string): Filter {
  const [mode = '', , type = '', group = '', ...hosts] = text.trim().split(/\s+/);
  return {
    isInclusive: mode.toLowerCase() === 'incl',
    type: type.toUpperCase(),
    group: group === '*' ? group : parseStreamUrl(group.replace(/\/.*/, ''))?.address,
    hosts,
  };
}

function sourcesOf(
  filters: readonly Filter[],
  address: Stream['address'],
  warn: Warn,
  spend: Spend,
): (string | undefined)[] {
  if (filters.length > MAX_FILTERS) throw new ParseError(`it has more than ${MAX_FILTERS} source filters`);
  const family = typeof address === 'number' ? 'IP4' : 'IP6';
  const sources = filters.flatMap(({ isInclusive, type, group, hosts }) => {
    spend(1);
    if (!isInclusive || ![family, '*'].includes(type) || (group !== '*' && group !== address)) return [];
    spend(hosts.length);
    return hosts.flatMap((host) => {
      if (!/^[a-z][\w.-]*$/i.test(host)) return [readSource(host, warn)];
      warn("a source is given by its host's name, and was left out; write its address");
      return [];
    });
  });
  return sources.length > 0 ? [...new Set(sources)] : [undefined];
}
