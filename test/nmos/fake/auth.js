// An IS-10 authorization server with one client, and the check that the other servers make of its tokens.
import { constants, createPublicKey, randomUUID, verify } from 'node:crypto';
import { error, json, listen, parsed } from './http.js';

const ASSERTION = 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer';
const decoded = (part = '') => parsed(Buffer.from(part, 'base64url').toString()) ?? {};
const encoded = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');

export class Authorization {
  label = 'auth';
  quirks = {};
  /** Those that are good; clear it to revoke them. */
  tokens = new Map();
  #assertions = new Set();

  constructor(plant, { clientId = 'mascd', secret, publicKey, jwksUri, lifetime = 3600 }) {
    Object.assign(this, { plant, clientId, secret, publicKey, jwksUri, lifetime });
  }

  async start() {
    this.url = (await listen(this.plant, this, (request) => this.#answer(request))).url;
  }

  refusal({ headers, url, method }, scope) {
    const inUrl = method === 'UPGRADE' ? url.searchParams.get('access_token') : undefined;
    const token = this.tokens.get(/^Bearer (.+)$/.exec(headers.authorization)?.[1] ?? inUrl);
    if (this.quirks.missingIs400 && !headers.authorization) return error(400, 'no Authorization header');
    if (!token || token.exp * 1000 < Date.now())
      return error(401, 'no valid token', { 'www-authenticate': 'Bearer error="invalid_token"' });
    if (!token[`x-nmos-${scope}`]) return error(403, `the token lacks the scope ${scope}`);
    if (['POST', 'PATCH'].includes(method) && !token[`x-nmos-${scope}`].write)
      return error(403, 'the token may only read');
  }

  async #answer({ method, url, headers, text }) {
    if (method === 'GET' && url.pathname === '/.well-known/oauth-authorization-server')
      return json({
        issuer: this.url,
        token_endpoint: `${this.quirks.forbiddenEndpoint ? this.plant.forbidden.url : this.url}/oauth/token`,
        grant_types_supported: ['client_credentials'],
        token_endpoint_auth_methods_supported: ['private_key_jwt', 'client_secret_basic'],
      });
    if (method !== 'POST' || url.pathname !== '/oauth/token') return error(404, 'no such resource');
    if (!/^application\/x-www-form-urlencoded/.test(headers['content-type']))
      return json({ error: 'invalid_request' }, 400);
    const form = Object.fromEntries(new URLSearchParams(text));
    if (form.grant_type !== 'client_credentials') return json({ error: 'unsupported_grant_type' }, 400);
    if (this.quirks.echoes)
      return json({ error: 'invalid_request', error_description: this.quirks.echoes(headers, form) }, 400);
    if (form.client_assertion && !this.publicKey && !this.jwksUri)
      return json({ error: 'invalid_request', error_description: 'the client has no jwks_uri' }, 400);
    if (!this.#knowsSecret(headers) && !this.#holdsKey(form, await this.#keyFor(form)))
      return json({ error: 'invalid_client' }, 401);
    const { scope = '' } = form;
    const claims = {
      iss: this.url,
      sub: this.clientId,
      jti: randomUUID(),
      exp: Date.now() / 1000 + this.lifetime,
    };
    for (const each of scope.split(' '))
      claims[`x-nmos-${each}`] = { read: ['*'], write: this.quirks.readOnly ? undefined : ['*'] };
    const access_token = `${encoded({ alg: 'none' })}.${encoded(claims)}.`;
    this.tokens.set(access_token, claims);
    return json({ access_token, token_type: 'Bearer', expires_in: this.lifetime, scope });
  }

  // RFC 6749 section 2.3.1: both halves are form-encoded.
  #knowsSecret({ authorization }) {
    const pair = Buffer.from(/^Basic (.+)$/.exec(authorization)?.[1] ?? '', 'base64').toString();
    const [id, secret] = pair.split(':').map((half) => new URLSearchParams(`v=${half}`).get('v'));
    return this.secret !== undefined && id === this.clientId && secret === this.secret;
  }

  // IS-10 has the client host its keys, and the server fetch them with no credentials.
  async #keyFor({ client_assertion }) {
    if (!this.jwksUri || !client_assertion) return this.publicKey;
    const { keys = [] } = await fetch(this.jwksUri).then(
      (answer) => answer.json(),
      () => ({}),
    );
    if (keys.some((key) => 'd' in key)) this.plant.offences.push('auth: a private key was published');
    const key = keys.find(({ kid }) => kid === decoded(client_assertion.split('.')[0]).kid);
    return key && createPublicKey({ key, format: 'jwk' });
  }

  // RFC 7523 section 3.
  #holdsKey({ client_assertion_type, client_assertion = '' }, publicKey) {
    const [header, payload, signature = ''] = client_assertion.split('.');
    const [, family, bits] = /^([REP])S(256|384|512)$/.exec(decoded(header).alg) ?? [];
    const { iss, sub, aud, exp, jti } = decoded(payload);
    if (!publicKey || client_assertion_type !== ASSERTION || !family) return false;
    if (!jti || this.#assertions.has(jti)) return false;
    this.#assertions.add(jti);
    const padding = family === 'P' ? constants.RSA_PKCS1_PSS_PADDING : undefined;
    const key = { key: publicKey, dsaEncoding: 'ieee-p1363', padding };
    return (
      iss === this.clientId &&
      sub === this.clientId &&
      [aud].flat().some((each) => [this.url, `${this.url}/oauth/token`].includes(each)) &&
      exp * 1000 > Date.now() &&
      verify(`sha${bits}`, Buffer.from(`${header}.${payload}`), key, Buffer.from(signature, 'base64url'))
    );
  }
}
