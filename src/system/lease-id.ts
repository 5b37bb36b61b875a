import { randomBytes } from 'node:crypto';

/**
 * Returns a new Random Lease Identifier in hex, which is the type octet 0 and then 16 random octets (RFC 2730 §2.4.1).
 */
export function randomLeaseId(): string {
  return `00${randomBytes(16).toString('hex')}`;
}
