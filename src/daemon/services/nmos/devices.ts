// Calls a device's IS-05 Connection API, at whichever of its addresses and versions works.

import { createContext, Script } from 'node:vm';
import type { Leg } from '../../../nmos/connection.js';
import { NmosError } from '../../../nmos/error.js';
import type { Devices } from '../../../nmos/host.js';
import { type Device, fieldsOf, oneLine } from '../../../nmos/resources.js';
import { readSdp } from '../../../plans/sdp.js';
import { BoundedMap } from '../../../time/bounded-map.js';
import { type Answer, CallError, type NmosClient } from './http/client.js';

const MAX_SDP_LEGS = 8;
const PATTERN_MS = 250;
const RETRY_MS = 300_000;
const MAX_REMEMBERED = 20_000;

export class ConnectionApis implements Devices {
  /** For each device ID, the URL of the Connection API that answered last, which is tried first the next time. */
  private readonly working = new BoundedMap<string, string>(MAX_REMEMBERED, 'drop-all');

  constructor(private readonly client: NmosClient) {}

  async get({ id, connectionApis }: Device, path: string): Promise<Answer> {
    const last = this.working.get(id);
    let failure: NmosError | undefined;
    for (const api of connectionApis.toSorted((a, b) => Number(b === last) - Number(a === last))) {
      try {
        const answer = await this.getAt(api, path);
        // A redirect of the IS-05 resources `staged` (the next settings) and `active` (the present ones) must lead to
        // the same resource. A later PATCH is sent to the URL where `staged` was found, and its content depends on what
        // `active` says.
        if (
          /\/(staged|active)$/.test(path) &&
          !new URL(answer.url).pathname.toLowerCase().includes(`/${path}`)
        )
          throw new NmosError('device', 'it redirects to something other than what was asked for');
        this.working.set(id, api);
        return answer;
      } catch (error) {
        if (!(error instanceof NmosError)) throw error;
        if (!failure || failure.isSilence) failure = error;
        // An HTTP error from the URL that worked last is final, because the other URLs lead to the same device.
        if (error.status !== undefined && api === last) break;
      }
    }
    throw failure ?? new NmosError('device', 'it has no Connection API');
  }

  async patch(url: string, body: unknown): Promise<unknown> {
    // The URL comes from a GET, which may have been redirected to a trailing slash. The URL of a PATCH must not end in
    // one.
    return accepted(await answerTo(this.client.send('PATCH', url.replace(/\/+$/, ''), body))).json;
  }

  async manifest(url: string): Promise<string> {
    return accepted(await answerTo(this.client.get(url))).text;
  }

  legsOf(sdp: string): Leg[] {
    let streams: ReturnType<typeof readSdp>['streams'];
    try {
      ({ streams } = readSdp(sdp));
    } catch (error) {
      throw new NmosError('device', `its SDP is unreadable: ${(error as Error).message}`);
    }
    if (streams.length === 0) throw new NmosError('device', 'its SDP names no group');
    return streams
      .slice(0, MAX_SDP_LEGS)
      .map(({ address, port, source }) => ({ group: address, port, source, isEnabled: true }));
  }

  /**
   * Gets a resource from one Connection API. A 409 answer names, in `Location`, the API version that has the resource,
   * so the request is repeated at that version.
   */
  private async getAt(api: string, path: string): Promise<Answer> {
    const answer = await answerTo(this.client.get(`${api}/single/${path}`));
    const { location } = answer.headers;
    const version = answer.status === 409 && /\/connection\/(v1\.\d{1,3})(\/|$)/.exec(String(location))?.[1];
    if (!version) return accepted(answer);
    return accepted(await answerTo(this.client.get(`${api.replace(/v1\.\d+$/, version)}/single/${path}`)));
  }
}

async function answerTo(call: Promise<Answer>): Promise<Answer> {
  try {
    return await call;
  } catch (error) {
    throw error instanceof CallError ? new NmosError('device', error.message, undefined, true) : error;
  }
}

function accepted(answer: Answer): Answer {
  if (answer.status === 200) return answer;
  // Devices built on nmos-cpp often put just "Internal Error" in `error`, and give the real cause in `debug`.
  const debug = oneLine(fieldsOf(answer.json).debug);
  const cause = answer.complaint.includes(debug) ? '' : ` (${debug})`;
  throw new NmosError('device', answer.complaint + cause, answer.status);
}

/**
 * For each device's regular expression that was invalid or too slow, the time until which it is refused without being
 * run. The refusal expires, because a stall of this machine can make a good pattern time out.
 */
const unusable = new BoundedMap<string, number>(1000, 'drop-all');
const sandbox = createContext();
const MATCH = new Script('texts.filter((text) => pattern.test(text))');

/**
 * Returns the texts that match a regular expression supplied by a device. Such an expression can run for ever on a
 * short text, so it runs as a `vm` script, which can be given a time limit.
 */
export function matching(pattern: string, texts: readonly string[]): string[] {
  try {
    if ((unusable.get(pattern) ?? 0) <= performance.now()) {
      Object.assign(sandbox, { pattern: new RegExp(pattern), texts });
      return MATCH.runInContext(sandbox, { timeout: PATTERN_MS });
    }
  } catch {
    unusable.set(pattern, performance.now() + RETRY_MS);
  }
  throw new NmosError('device', 'its pattern for destination_ip is invalid, or takes too long to match');
}
