// Obtains IS-10 access tokens by the client-credentials grant of OAuth 2.0 (RFC 6749 §4.4).

import { createPublicKey, type KeyObject, randomUUID, sign } from 'node:crypto';
import type { PublicKeyJson } from '../../../../api/schemas/nmos.js';
import type { AuthConfig } from '../../../../config/sections/nmos.js';
import { fieldsOf, oneLine } from '../../../../nmos/resources.js';
import { monotonic } from '../../../../system/clock.js';
import type { Seconds } from '../../../../time/clock.js';
import { CallError } from './errors.js';
import { isSecure, urlOf } from './guard.js';
import { jsonOf, type Transport } from './transport.js';

/**
 * Each NMOS API gets a token of its own, so that a query to a registry does not carry a token that can change a device.
 */
const SCOPES = ['query', 'connection'] as const;
export type Scope = (typeof SCOPES)[number];

const WELL_KNOWN = '/.well-known/oauth-authorization-server';
const BOUNDS = { maxBytes: 256 * 1024, time: 10 };
/** The shortest time between requests to the authorization server after a request has failed or a token was refused. */
const PAUSE: Seconds = 5;
/** How long an NMOS call waits for the authorization server to supply a token, before the call is tried without one. */
const TOKEN_WAIT: Seconds = 1;
/**
 * The time after which a failed token request is repeated even if no call needs a token, so that the reported problem
 * clears once the server has recovered.
 */
const RECHECK: Seconds = 30;
const MAX_ERROR_TEXT = 300;
const ADVICE = new Map<unknown, string>([
  ['invalid_client', 'check nmos.auth.client-id, and the secret or key'],
  ['unauthorized_client', 'allow this client the client_credentials grant'],
  ['unsupported_grant_type', 'allow the client_credentials grant'],
  ['invalid_scope', 'allow this client the scopes query and connection'],
]);

const KEY_ADVICE = "the server must know mascd's public key, which http.listen serves at /v1/jwks.json";

interface TokenState {
  token?: { readonly text: string; readonly renewAt: Seconds; readonly endsAt: Seconds };
  request?: Promise<string>;
  /**
   * The monotonic time from which a new token may be requested. Until then callers share `request`, even if it has
   * failed.
   */
  askAt: Seconds;
  discardAt: Seconds;
  /** The monotonic time until which NMOS calls wait for `request` before they go without a token. */
  awaitUntil?: Seconds;
  /** Why the last token request failed, or undefined if it succeeded. */
  failure?: string;
}

export class Tokens {
  private readonly held: Record<Scope, TokenState> = {
    query: { askAt: 0, discardAt: 0 },
    connection: { askAt: 0, discardAt: 0 },
  };

  constructor(
    private readonly config: AuthConfig,
    private readonly proof: string | KeyObject,
    private readonly transport: Pick<Transport, 'exchange'>,
  ) {}

  /**
   * Returns a token for the scope. Once half of a token's life has passed, the next one is fetched in the background
   * while the old one is still used.
   */
  async get(scope: Scope): Promise<string> {
    const held = this.held[scope];
    const { token } = held;
    if (token && monotonic() < token.renewAt) return token.text;
    if (!held.request || monotonic() >= held.askAt) {
      held.askAt = Infinity;
      held.awaitUntil = held.failure ? 0 : monotonic() + TOKEN_WAIT;
      held.request = this.fetch(scope);
      held.request.then(
        () => Object.assign(held, { askAt: 0, failure: undefined }),
        ({ message }: Error) => Object.assign(held, { askAt: monotonic() + PAUSE, failure: message }),
      );
    }
    return token && monotonic() < token.endsAt ? token.text : held.request;
  }

  /**
   * Returns a token, or undefined if the authorization server fails or is slow. That server must not hold up a call
   * that may need no token.
   */
  async atHand(scope: Scope): Promise<string | undefined> {
    const token = this.get(scope).catch(() => undefined);
    const patience = Math.max((this.held[scope].awaitUntil ?? 0) - monotonic(), 0);
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise<undefined>((resolve) => {
      timer = setTimeout(resolve, patience * 1000, undefined);
    });
    return Promise.race([token, late]).finally(() => clearTimeout(timer));
  }

  /**
   * Returns why the authorization server gives no token, or undefined if nothing has failed. It also repeats a request
   * that failed more than `RECHECK` seconds ago.
   */
  checkFailure(): string | undefined {
    const failed = SCOPES.filter((scope) => this.held[scope].failure);
    for (const scope of failed) if (monotonic() > this.held[scope].askAt + RECHECK) void this.atHand(scope);
    return failed[0] && this.held[failed[0]].failure;
  }

  /**
   * Returns mascd's public key as a JWK (RFC 7517), with the `kid` that its client assertions name. The list is empty
   * if mascd authenticates with a secret.
   */
  publicKeys(): PublicKeyJson[] {
    const { proof, config } = this;
    if (typeof proof === 'string') return [];
    const { kty = '', n, e, crv, x, y } = createPublicKey(proof).export({ format: 'jwk' });
    return [{ kty, use: 'sig', kid: config.keyId, n, e, crv, x, y }];
  }

  /**
   * Returns a new token after a server has answered 401 to the token `refused`. Returns undefined if a token was
   * discarded for that reason in the last `PAUSE` seconds, because yet another one would not help.
   */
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
        throw new CallError(`the answer of ${url.host} holds no access token`);
      // IS-10 lets a token last from 30 seconds to an hour, so the shortest life is assumed if the server states none.
      const life = Number(expires_in) > 0 ? Math.min(Number(expires_in), 3600) : 30;
      this.held[scope].token = { text, renewAt: asked + life / 2, endsAt: asked + life * 0.9 };
      return text;
    } catch (error) {
      throw new CallError(`no token from nmos.auth.server: ${(error as Error).message}`);
    }
  }

  /**
   * Describes a refused token request in the server's own words (RFC 6749 §5.2), followed by advice. Any credential
   * that the server echoes is removed, because the text is logged.
   */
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
    const mayLackKey = isKey && (error === 'invalid_client' || error === 'invalid_request');
    return [words && ` (${words})`, ADVICE.get(error), mayLackKey && KEY_ADVICE]
      .filter((part, index) => part || index === 0)
      .join('; ');
  }

  /**
   * Fetches the authorization server's metadata. RFC 8414 §3 puts the issuer's path after the well-known name, but many
   * servers put it before, so both URLs are tried.
   */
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

  /**
   * Authenticates a token request, either by adding the client's credentials to `form` or by returning a header that
   * carries them.
   */
  private prove(form: URLSearchParams, metadata: Readonly<Record<string, unknown>>): Record<string, string> {
    const { clientId, keyId } = this.config;
    const { proof } = this;
    const offers = (key: string, value: string): boolean => {
      const values = metadata[`token_endpoint_auth_${key}_supported`];
      return Array.isArray(values) && values.includes(value);
    };
    if (typeof proof === 'string') {
      if (offers('methods', 'client_secret_basic') || !offers('methods', 'client_secret_post')) {
        // The client ID and the secret are each form-encoded before they are joined (RFC 6749 §2.3.1).
        return { authorization: `Basic ${btoa([clientId, proof].map(encodeURIComponent).join(':'))}` };
      }
      form.set('client_id', clientId);
      form.set('client_secret', proof);
      return {};
    }
    // With a private key, the client authenticates by a signed JWT, the method called private_key_jwt (RFC 7523 §2.2).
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
