import { isUtf8 } from 'node:buffer';
import type { IncomingMessage } from 'node:http';
import type { z } from 'zod';

const MAX_BODY_BYTES = 2 ** 20;
/** A long body can have a fault in each of its items. */
const MAX_FAULTS = 20;

/** A request that was not carried out. The message goes to the client. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** The path and the query. Node has refused any byte beyond ASCII that is not percent-encoded. */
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

/** A route's input: the JSON body of a POST, and otherwise the query. */
export async function readInput(request: IncomingMessage, query: string): Promise<unknown> {
  if (request.method !== 'POST') return readQuery(query);
  // A web page can post a form to any address, but not with this type.
  if (!/^application\/json\s*(;|$)/i.test(request.headers['content-type'] ?? '')) {
    throw new Refusal(415, 'expected Content-Type: application/json');
  }
  const body = await readBody(request);
  // To replace bad bytes would make different names one, and so give two holders one lease.
  if (!isUtf8(body)) throw new Refusal(400, 'the body is not valid UTF-8; encode it as UTF-8');
  try {
    return JSON.parse(body.toString().replace(/^\ufeff/, ''), wellFormed);
  } catch (error) {
    throw error instanceof Refusal ? error : new Refusal(400, 'the body is not valid JSON');
  }
}

/** An escape can spell half a surrogate pair, which has no form in UTF-8: a store would replace it. */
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

/** By events, as leaving a `for await` early would destroy the socket before the refusal is sent. */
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
