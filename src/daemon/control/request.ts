import type { IncomingMessage } from 'node:http';
import type { z } from 'zod';

const MAX_BODY_BYTES = 16_384;

/** A request that was not carried out. The message goes to the client. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** A route's input: the JSON body of a POST, and otherwise the query. */
export async function readInput(request: IncomingMessage, query: string): Promise<unknown> {
  if (request.method !== 'POST') return Object.fromEntries(new URLSearchParams(query));
  // A web page can post a form to any address, but not with this type.
  if (!/^application\/json\s*(;|$)/i.test(request.headers['content-type'] ?? '')) {
    throw new Refusal(415, 'expected Content-Type: application/json');
  }
  const text = await readBody(request);
  try {
    return JSON.parse(text);
  } catch {
    throw new Refusal(400, 'the body is not valid JSON');
  }
}

export function checked<T>(schema: z.ZodType<T>, input: unknown): T {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  const faults = result.error.issues.map(({ path, message }) =>
    path.length > 0 ? `${path.join('.')}: ${message}` : message,
  );
  throw new Refusal(400, faults.join('; '));
}

/** By events, as leaving a `for await` early would destroy the socket before the refusal is sent. */
function readBody(request: IncomingMessage): Promise<string> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    request.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size <= MAX_BODY_BYTES) chunks.push(chunk);
      else reject(new Refusal(413, `the body is longer than ${MAX_BODY_BYTES} bytes`));
    });
    request.on('end', () => resolve(Buffer.concat(chunks).toString()));
    request.on('error', () => reject(new Refusal(400, 'the body was cut short')));
  });
}
