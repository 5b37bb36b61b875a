import { ApiClient, type Call, callOf } from '../api/client.js';
import type { ImportedJson, ProgressJson } from '../api/schemas/plan.js';
import type { ErrorJson, EventJson, Request } from '../api/types.js';

const PATIENCE_MS = 10_000;

/** The daemon answered, and said no. */
export class Refused extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** The token goes in a header. No cookie is used, so no other site can make the browser act for the user. */
export class WebClient extends ApiClient {
  constructor(private readonly token: string) {
    super();
  }

  /** Resolves once the daemon is sending. The events end with the connection. */
  async events(signal: AbortSignal): Promise<AsyncIterable<EventJson>> {
    return jsonLines(await this.send(callOf('GET /v1/events'), { signal }));
  }

  async exportPlan(query: Request<'GET /v1/export'>): Promise<Blob> {
    return (await this.send(callOf('GET /v1/export', query))).blob();
  }

  async importPlan(
    files: readonly File[],
    options: Request<'POST /v1/import'>,
    onProgress: (progress: ProgressJson) => void,
  ): Promise<ImportedJson> {
    const only = files.length === 1 ? files[0] : undefined;
    const given = Object.entries({ ...options, file: only?.name, progress: 'true' });
    const query = new URLSearchParams(given.filter((pair): pair is [string, string] => Boolean(pair[1])));
    const headers = { 'content-type': only ? 'application/octet-stream' : 'application/json' };
    const body = only ?? JSON.stringify({ files: await Promise.all(files.map(bundled)) });
    const response = await this.send({ method: 'POST', path: `/v1/import?${query}`, headers }, { body });
    for await (const line of jsonLines<ProgressJson | ImportedJson | (ErrorJson & { status: number })>(
      response,
    )) {
      if ('error' in line) throw new Refused(line.status, line.error);
      if (!('stage' in line)) return line;
      onProgress(line);
    }
    throw new Error('The connection to mascd broke. Look at the leases to see whether the import was made.');
  }

  protected async json<T>(call: Call): Promise<T> {
    // A change is waited for, since giving up would not take it back.
    const signal = call.method === 'GET' ? AbortSignal.timeout(PATIENCE_MS) : undefined;
    return (await this.send(call, { body: call.body as string | undefined, signal })).json();
  }

  private async send({ method, path, headers }: Call, more?: RequestInit): Promise<Response> {
    // A relative path, so that a proxy may serve the page under any folder.
    const response = await fetch(`.${path}`, {
      method,
      headers: { ...headers, authorization: `Bearer ${this.token}` },
      cache: 'no-store',
      redirect: 'error',
      ...more,
    }).catch(() => {
      const mayHaveChanged = method === 'POST' && !/[?&]dry-run=true/.test(path);
      throw new Error(
        `mascd does not answer${mayHaveChanged ? '. Check whether the change was made before you repeat it' : ''}`,
      );
    });
    if (response.ok) return response;
    const { error }: Partial<ErrorJson> = await response.json().catch(() => ({}));
    throw new Refused(response.status, error ?? `the answer had status ${response.status}`);
  }
}

async function* jsonLines<T>({ body }: Response): AsyncIterable<T> {
  const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
  // A connection that breaks ends the lines, and the caller knows what that means.
  const read = () => reader?.read().catch(() => undefined);
  let rest = '';
  for (let piece = await read(); piece && !piece.done; piece = await read()) {
    const lines = piece.value.split('\n');
    lines[0] = rest + lines[0];
    rest = lines.pop() ?? '';
    for (const line of lines) yield JSON.parse(line);
  }
}

function bundled(file: File): Promise<{ name: string; base64: string }> {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () =>
      resolve({ name: file.name, base64: String(reader.result).replace(/^data:[^,]*,?/, '') });
    reader.onerror = () => reject(new Error(`${file.name} cannot be read`));
    reader.readAsDataURL(file);
  });
}
