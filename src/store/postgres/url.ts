// A connection URL as libpq reads it. The `pg` driver reads some that libpq refuses, and those are taken too.
import { ParseError } from '../../address/text.js';

/** libpq's keywords, with what the URL gives for them. Lists of hosts and ports have commas. */
export type Parameters = Record<string, string | undefined>;

/** An error never repeats a part of the URL, since any part may be a piece of a mistyped password. */
export function parseUrl(url: string): Parameters {
  const rest = /^postgres(?:ql)?:\/\/(.*)$/s.exec(url.trimEnd())?.[1];
  if (rest === undefined) throw new ParseError('expected a URL that starts with postgresql://');
  // A URL with a stray % was not encoded, and the driver then decodes only pairs of digits.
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
    // The driver reads + as a space, and libpq as a plus, which can start no option.
    if (value) parameters[decode(key)] = decode(key === 'options' ? value.replaceAll('+', ' ') : value);
    else if (key && !pair.includes('=')) parameters[decode(key)] ??= '';
    if (key === 'password' && value.includes('+'))
      parameters[SPACED_PASSWORD] = decode(value.replaceAll('+', ' '));
  }
  return parameters;
}

/** The other reading of a password parameter that has a +. No keyword can hold a NUL. */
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
