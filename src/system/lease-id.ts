import { randomBytes } from 'node:crypto';

/** A Random Lease Identifier, in hex: type 0, then a long random number (RFC 2730 §2.4.1). */
export function randomLeaseId(): string {
  return `00${randomBytes(16).toString('hex')}`;
}
