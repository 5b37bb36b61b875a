import { isUtf8 } from 'node:buffer';
import type { IncomingMessage } from 'node:http';
import type { z } from 'zod';

const MAX_BODY_BYTES = 2 ** 20;
/** An error message lists at most this many faults, because a long body can have a fault in each of its items. */
const MAX_FAULTS = 20;

/**
 * A handler throws a `Refusal` when it does not carry out a request. The HTTP status and the message go to the client.
 */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/**
 * Splits the request's URL into path and query, and refuses percent-escapes that are not UTF-8. Node has already
 * refused any unescaped byte beyond ASCII.
 */
export function readTarget({ url = '' }: IncomingMessage): { path: string; query: string } {
  for (const escapes of url.match(/(%[0-9a-f]{2})+/gi) ?? []) {
    if (!isUtf8(Buffer.from(escapes.replaceAll('%', ''), 'hex')))
      throw new Refusal(400, `the URL is not valid UTF-8 at ${escapes}; encode text as UTF-8`);
  }
  const [path = '', ...query] = url.split('?');
  return { path, query: query.join('?') };
}

export function readQuery(query: string): unknown {
  return Object.fromEntries(new URLSearchParams(query));
}

/** Reads a route's input, which is the JSON body of a POST, and the query of any other request. */
export async function readInput(request: IncomingMessage, query: string): Promise<unknown> {
  if (request.method !== 'POST') return readQuery(query);
  // Requiring the JSON content type prevents cross-site request forgery: a web page can post a form to any address, but
  // not with this type.
  if (!/^application\/json\s*(;|$)/i.test(request.headers['content-type'] ?? '')) {
    throw new Refusal(415, 'expected Content-Type: application/json');
  }
  const body = await readBody(request);
  // Invalid UTF-8 is refused. Replacing the bad bytes could make two different lease names equal, and so give two
  // holders the same lease.
  if (!isUtf8(body)) throw new Refusal(400, 'the body is not valid UTF-8; encode it as UTF-8');
  try {
    return JSON.parse(body.toString().replace(/^\ufeff/, ''), wellFormed);
  } catch (error) {
    throw error instanceof Refusal ? error : new Refusal(400, 'the body is not valid JSON');
  }
}

/**
 * This reviver for `JSON.parse` refuses strings with half a surrogate pair. A JSON escape can spell one, but UTF-8
 * cannot, so the lease store would silently change the string.
 */
function wellFormed(key: string, value: unknown): unknown {
  for (const text of [key, value]) {
    if (typeof text === 'string' && /\p{Cs}/u.test(text))
      throw new Refusal(400, `${JSON.stringify(text)} is not valid Unicode: it has half of a surrogate pair`);
  }
  return value;
}

export function checked<T>(schema: z.ZodType<T>, input: unknown): T {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  const { issues } = result.error;
  const faults = issues
    .slice(0, MAX_FAULTS)
    .map(({ path, message }) => (path.length > 0 ? `${path.join('.')}: ${message}` : message));
  if (issues.length > MAX_FAULTS) faults.push(`and ${issues.length - MAX_FAULTS} more`);
  throw new Refusal(400, faults.join('; '));
}

/**
 * Reads the whole body of a request. It listens for events, because leaving a `for await` loop early would destroy the
 * socket before the refusal is sent.
 */
function readBody(request: IncomingMessage): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    request.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size <= MAX_BODY_BYTES) chunks.push(chunk);
      else reject(new Refusal(413, `the body is longer than ${MAX_BODY_BYTES} bytes`));
    });
    request.on('end', () => resolve(Buffer.concat(chunks)));
    request.on('error', () => reject(new Refusal(400, 'the body was cut short')));
  });
}
