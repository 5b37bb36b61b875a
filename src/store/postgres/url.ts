// Parses a connection URL as libpq does. It also accepts the URLs that only the `pg` driver can read.
import { ParseError } from '../../address/text.js';

/** The values that a URL gives for libpq's keywords. Several hosts or ports are separated by commas. */
export type Parameters = Record<string, string | undefined>;

/** Parses a URL. Its errors never quote the URL, since any part of that may be a piece of a mistyped password. */
export function parseUrl(url: string): Parameters {
  const rest = /^postgres(?:ql)?:\/\/(.*)$/s.exec(url.trimEnd())?.[1];
  if (rest === undefined) throw new ParseError('expected a URL that starts with postgresql://');
  // A stray % shows that the URL was not percent-encoded. As in the `pg` driver, a % is then decoded only if two
  // decimal digits follow it.
  const escapes = /%(?![\da-f]{2})/i.test(rest) ? /(%\d\d)+/g : /(%[\da-f]{2})+/gi;
  const decode = (text: string): string => text.replace(escapes, decodeEscapes);

  const beforeQuery = /^((?:[^/?]*@)?(?:\[[^\]]*\]|[^/?:@]*)(?::\d*)?)\?\w+=/.exec(rest)?.[1];
  const at = (beforeQuery ?? rest.replace(/\/.*/s, '')).lastIndexOf('@');
  const [user, password] = cut(rest.slice(0, Math.max(at, 0)), ':');
  const [place, query = ''] = cut(rest.slice(at + 1), '?');
  const [hostList, dbname] = cut(place, '/');
  const hosts = hostList.split(',').map((text) => {
    const match = /^(?:\[([^\]]+)\]|([^:[\]]*))(?::([^:]*))?$/.exec(text);
    if (!match) throw new ParseError('expected HOST or HOST:PORT in the URL, with an IPv6 address in [ ]');
    return { host: match[1] ?? match[2], port: match[3] };
  });
  const [host, port] = (['host', 'port'] as const).map((key) => hosts.map((one) => one[key]).join());

  const parameters: Parameters = Object.create(null);
  for (const [key, value] of Object.entries({ user, password, host, port, dbname }))
    if (value) parameters[key] = decode(value);
  for (const pair of query.split('&')) {
    const [key, value = ''] = cut(pair, '=');
    // The `pg` driver reads + as a space, and libpq as a plus. No server option starts with a plus, so in `options` it
    // is a space.
    if (value) parameters[decode(key)] = decode(key === 'options' ? value.replaceAll('+', ' ') : value);
    else if (key && !pair.includes('=')) parameters[decode(key)] ??= '';
    if (key === 'password' && value.includes('+'))
      parameters[SPACED_PASSWORD] = decode(value.replaceAll('+', ' '));
  }
  return parameters;
}

/**
 * If a password parameter has a +, this key holds it with spaces instead. The NUL keeps the key apart from every
 * keyword.
 */
export const SPACED_PASSWORD = '\0password';

function cut(text: string, mark: string): [string, string?] {
  const at = text.indexOf(mark);
  return at < 0 ? [text] : [text.slice(0, at), text.slice(at + 1)];
}

function decodeEscapes(escapes: string): string {
  try {
    if (!escapes.includes('%00')) return decodeURIComponent(escapes);
  } catch {}
  throw new ParseError(
    'expected the % escapes in the URL to be UTF-8 text without NUL; write % itself as %25',
  );
}
