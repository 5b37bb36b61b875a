import type { NmosConfig } from '../../../config/sections/nmos.js';
import { CallError } from './errors.js';

export { CallError };

/** An answer of any status. */
export interface Answer {
  readonly status: number;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  /** Where it came from, after redirects. */
  readonly url: string;
  readonly text: string;
  /** Undefined unless the body is JSON. */
  readonly json: unknown;
  /** For an unwanted status: `192.0.2.7:80 answered 400: <the body's error>`, as one bounded line. */
  readonly complaint: string;
}

/** Calls are queued for each host and bounded in size and time, so callers need no limits of their own. */
export class NmosClient {
  constructor(public config: NmosConfig) {}

  /** Follows redirects. Rejects only with a CallError. */
  async get(_url: string): Promise<Answer> {
    throw new CallError('not connected');
  }

  /** Never redirected, and never repeated if it may have been carried out. Rejects only with a CallError. */
  async send(_method: 'PATCH' | 'POST', _url: string, _body: unknown): Promise<Answer> {
    throw new CallError('not connected');
  }

  reconfigure(config: NmosConfig): void {
    this.config = config;
  }

  /** Fails every call in progress. */
  close(): void {}
}
