import { oneLine } from '../../../../nmos/resources.js';
import { causeOf, codeOf } from '../../../../system/errors.js';

/**
 * The error of an NMOS call that got no usable response. Its message is a short sentence for the operator, and contains
 * no secret.
 */
export class CallError extends Error {
  constructor(
    message: string,
    /**
     * Whether the request may have reached the server. If a PATCH may have, the caller must read the device again
     * before it decides anything.
     */
    readonly maybeSent = false,
  ) {
    super(message);
  }
}

const UNKNOWN_CA = /SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY_LEAF)|CERT_SIGNATURE/;

/**
 * Turns a network error from Node into a sentence for the operator. The sentence names only the host, because the rest
 * of a URL may contain a token.
 */
export function failureAt({ host, hostname }: URL, error: unknown): string {
  // A connection to a host name with several addresses fails with one error for each address, and only the first is
  // reported.
  const first: unknown = error instanceof AggregateError ? error.errors[0] : error;
  const code = codeOf(first) ?? '';
  if (UNKNOWN_CA.test(code))
    return `the certificate of ${host} is from an unknown CA; put that CA in nmos.ca`;
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') return `the certificate of ${host} is not for ${hostname}`;
  if (code === 'CERT_HAS_EXPIRED') return `the certificate of ${host} has expired`;
  if (code === 'EPROTO' || code.startsWith('ERR_SSL'))
    return `the TLS handshake with ${host} failed; it may speak plain HTTP`;
  if (code.startsWith('HPE_')) return `${host} did not answer in valid HTTP`;
  if (code === 'ECONNRESET' || code === 'EPIPE')
    return `${host} closed the connection before it had answered`;
  return `cannot reach ${host}: ${oneLine(causeOf(first))}`;
}
