import { ApiClient, type Call, callOf } from '../api/client.js';
import type { ImportedJson, ProgressJson } from '../api/schemas/plan.js';
import type { ErrorJson, EventJson, Request } from '../api/types.js';

const TIMEOUT_MS = 10_000;

/** A `Refused` error means that the daemon was reached, and answered with an HTTP error status. */
export class Refused extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/**
 * `WebClient` calls the API from the browser, with the token in the Authorization header. It uses no cookie,
 * so another site cannot make the browser act on the user's behalf.
 */
export class WebClient extends ApiClient {
  constructor(private readonly token: string) {
    super();
  }

  /**
   * Subscribes to the daemon's events, and resolves once the daemon has begun its answer. The events end when
   * the connection closes.
   */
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
    // Only a GET has a timeout, because giving up on a POST would not undo the change that it makes.
    const signal = call.method === 'GET' ? AbortSignal.timeout(TIMEOUT_MS) : undefined;
    return (await this.send(call, { body: call.body as string | undefined, signal })).json();
  }

  private async send({ method, path, headers }: Call, more?: RequestInit): Promise<Response> {
    // The path is relative, so that a proxy may serve the page under any sub-path.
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
  // A broken connection ends the lines without an error. The caller decides whether that is a failure.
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
