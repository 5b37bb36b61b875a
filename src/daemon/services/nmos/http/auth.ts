// IS-10: access tokens by OAuth 2.0's client-credentials grant (RFC 6749 §4.4).

import { createPublicKey, type KeyObject, randomUUID, sign } from 'node:crypto';
import type { PublicKeyJson } from '../../../../api/schemas/nmos.js';
import type { AuthConfig } from '../../../../config/sections/nmos.js';
import { fieldsOf, oneLine } from '../../../../nmos/resources.js';
import { monotonic } from '../../../../system/clock.js';
import type { Seconds } from '../../../../time/clock.js';
import { CallError } from './errors.js';
import { isSecure, urlOf } from './guard.js';
import { jsonOf, type Transport } from './transport.js';

/** Each API has a token of its own, so that a query does not carry one that can change a device. */
const SCOPES = ['query', 'connection'] as const;
export type Scope = (typeof SCOPES)[number];

const WELL_KNOWN = '/.well-known/oauth-authorization-server';
const BOUNDS = { maxBytes: 256 * 1024, time: 10 };
/** The server is asked no more often than this after a failure, or because tokens are refused. */
const PAUSE: Seconds = 5;
/** Calls wait this long for the server to answer a request, and then try without a token. */
const PATIENCE: Seconds = 1;
/** A failure is tried again this often though no call needs a token, so that its report does not outlast it. */
const RECHECK: Seconds = 30;
const MAX_ERROR_TEXT = 300;
const ADVICE = new Map<unknown, string>([
  ['invalid_client', 'check nmos.auth.client-id, and the secret or key'],
  ['unauthorized_client', 'allow this client the client_credentials grant'],
  ['unsupported_grant_type', 'allow the client_credentials grant'],
  ['invalid_scope', 'allow this client the scopes query and connection'],
]);

const KEY_ADVICE = "the server must know mascd's public key, which http.listen serves at /v1/jwks.json";

interface Held {
  token?: { readonly text: string; readonly renewAt: Seconds; readonly endsAt: Seconds };
  request?: Promise<string>;
  /** Until then `request`, which may have failed, stands for a new one. */
  askAt: Seconds;
  discardAt: Seconds;
  /** Until then calls wait for `request`. */
  awaitUntil?: Seconds;
  /** Why the last request brought no token, if it did not. */
  failure?: string;
}

export class Tokens {
  private readonly held: Record<Scope, Held> = {
    query: { askAt: 0, discardAt: 0 },
    connection: { askAt: 0, discardAt: 0 },
  };

  constructor(
    private readonly config: AuthConfig,
    private readonly proof: string | KeyObject,
    private readonly transport: Pick<Transport, 'exchange'>,
  ) {}

  /** From half of a token's life on, the next is fetched while this one is still used. */
  async get(scope: Scope): Promise<string> {
    const held = this.held[scope];
    const { token } = held;
    if (token && monotonic() < token.renewAt) return token.text;
    if (!held.request || monotonic() >= held.askAt) {
      held.askAt = Infinity;
      held.awaitUntil = held.failure ? 0 : monotonic() + PATIENCE;
      held.request = this.fetch(scope);
      held.request.then(
        () => Object.assign(held, { askAt: 0, failure: undefined }),
        ({ message }: Error) => Object.assign(held, { askAt: monotonic() + PAUSE, failure: message }),
      );
    }
    return token && monotonic() < token.endsAt ? token.text : held.request;
  }

  /** Undefined if the server fails or is slow, which must not hold up a call that may need no token. */
  async atHand(scope: Scope): Promise<string | undefined> {
    const token = this.get(scope).catch(() => undefined);
    const patience = Math.max((this.held[scope].awaitUntil ?? 0) - monotonic(), 0);
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise<undefined>((resolve) => {
      timer = setTimeout(resolve, patience * 1000, undefined);
    });
    return Promise.race([token, late]).finally(() => clearTimeout(timer));
  }

  /** Why the server gives no token, if it does not. A failure that is old is tried again. */
  checkFailure(): string | undefined {
    const failed = SCOPES.filter((scope) => this.held[scope].failure);
    for (const scope of failed) if (monotonic() > this.held[scope].askAt + RECHECK) void this.atHand(scope);
    return failed[0] && this.held[failed[0]].failure;
  }

  /** The public key as a JWK (RFC 7517), with the `kid` that the assertions name. There is none for a secret. */
  publicKeys(): PublicKeyJson[] {
    const { proof, config } = this;
    if (typeof proof === 'string') return [];
    const { kty = '', n, e, crv, x, y } = createPublicKey(proof).export({ format: 'jwk' });
    return [{ kty, use: 'sig', kid: config.keyId, n, e, crv, x, y }];
  }

  /** After a 401: another token, unless the last was replaced a moment ago, in which case it is not to blame. */
  async replace(scope: Scope, refused: string): Promise<string | undefined> {
    const held = this.held[scope];
    if (held.token?.text === refused) {
      if (monotonic() < held.discardAt) return undefined;
      held.token = undefined;
      held.discardAt = monotonic() + PAUSE;
    }
    return this.get(scope);
  }

  private async fetch(scope: Scope): Promise<string> {
    try {
      const metadata = await this.discover();
      const url = urlOf(String(metadata.token_endpoint), 'http');
      if (!isSecure(url)) throw new CallError('its token endpoint is not HTTPS');
      const form = new URLSearchParams({ grant_type: 'client_credentials', scope });
      const headers = { 'content-type': 'application/x-www-form-urlencoded', ...this.prove(form, metadata) };
      const asked = monotonic();
      const reply = await this.transport.exchange({
        method: 'POST',
        url,
        headers,
        body: String(form),
        ...BOUNDS,
      });
      const answer = fieldsOf(jsonOf(reply.text));
      if (reply.status !== 200)
        throw new CallError(`${url.host} answered ${reply.status}${this.explain(answer, form, headers)}`);
      const { access_token: text, expires_in } = answer;
      if (typeof text !== 'string' || !/^[!-~]{1,16000}$/.test(text))
        throw new CallError(`the answer of ${url.host} holds none`);
      // IS-10: a token lasts from 30 s to an hour.
      const life = Number(expires_in) > 0 ? Math.min(Number(expires_in), 3600) : 30;
      this.held[scope].token = { text, renewAt: asked + life / 2, endsAt: asked + life * 0.9 };
      return text;
    } catch (error) {
      throw new CallError(`no token from nmos.auth.server: ${(error as Error).message}`);
    }
  }

  /** The server's own words for a refusal (RFC 6749 §5.2), less any credential that they echo, and what to do. */
  private explain(
    { error, error_description }: Readonly<Record<string, unknown>>,
    form: URLSearchParams,
    headers: Record<string, string>,
  ): string {
    const { proof } = this;
    const isKey = typeof proof !== 'string';
    const credentials = isKey
      ? [form.get('client_assertion')]
      : [
          headers.authorization?.replace('Basic ', ''),
          String(new URLSearchParams({ '': proof })).slice(1),
          encodeURIComponent(proof),
          proof,
        ];
    let words = [error, error_description].filter((part) => part && typeof part === 'string').join(': ');
    for (const credential of credentials) if (credential) words = words.replaceAll(credential, '...');
    words = oneLine(words.replace(/\s+/g, ' '), MAX_ERROR_TEXT);
    const doubtsKey = isKey && (error === 'invalid_client' || error === 'invalid_request');
    return [words && ` (${words})`, ADVICE.get(error), doubtsKey && KEY_ADVICE]
      .filter((part, index) => part || index === 0)
      .join('; ');
  }

  /** RFC 8414 §3 puts the issuer's path after the well-known name; many servers have it before. */
  private async discover(): Promise<Readonly<Record<string, unknown>>> {
    const { server } = this.config;
    const { origin } = new URL(server);
    let status = 0;
    for (const href of new Set([origin + WELL_KNOWN + server.slice(origin.length), server + WELL_KNOWN])) {
      const reply = await this.transport.exchange({ method: 'GET', url: new URL(href), ...BOUNDS });
      const metadata = fieldsOf(jsonOf(reply.text));
      status = reply.status;
      if (status === 200 && typeof metadata.token_endpoint === 'string') return metadata;
    }
    throw new CallError(`it names no token endpoint at ${WELL_KNOWN} (status ${status})`);
  }

  /** Adds the client's proof to `form`, or returns it as a header. */
  private prove(form: URLSearchParams, metadata: Readonly<Record<string, unknown>>): Record<string, string> {
    const { clientId, keyId } = this.config;
    const { proof } = this;
    const offers = (key: string, value: string): boolean => {
      const values = metadata[`token_endpoint_auth_${key}_supported`];
      return Array.isArray(values) && values.includes(value);
    };
    if (typeof proof === 'string') {
      if (offers('methods', 'client_secret_basic') || !offers('methods', 'client_secret_post')) {
        // RFC 6749 §2.3.1: both parts are form-encoded first.
        return { authorization: `Basic ${btoa([clientId, proof].map(encodeURIComponent).join(':'))}` };
      }
      form.set('client_id', clientId);
      form.set('client_secret', proof);
      return {};
    }
    // private_key_jwt (RFC 7523 §2.2).
    const rsa = ['RS256', 'RS512', 'RS384'].find((name) => offers('signing_alg_values', name)) ?? 'RS256';
    const alg = proof.asymmetricKeyType === 'rsa' ? rsa : 'ES256';
    const iat = Math.floor(Date.now() / 1000);
    const claims = {
      iss: clientId,
      sub: clientId,
      aud: metadata.token_endpoint,
      jti: randomUUID(),
      iat,
      exp: iat + 60,
    };
    const signed = [{ alg, typ: 'JWT', kid: keyId }, claims]
      .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
      .join('.');
    const signature = sign(`sha${alg.slice(2)}`, Buffer.from(signed), {
      key: proof,
      dsaEncoding: 'ieee-p1363',
    });
    form.set('client_id', clientId);
    form.set('client_assertion_type', 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer');
    form.set('client_assertion', `${signed}.${signature.toString('base64url')}`);
    return {};
  }
}
