import { printable } from '../../../address/printable.js';
import { rangesOf } from '../../../address/range.js';
import { formatRange } from '../../../address/text.js';
import type { Lease, LeaseEvent } from '../../../leases/lease.js';
import type { Announcement } from '../../../leases/table/batches.js';
import { timeJson } from '../../../time/json.js';
import type { Description } from './description.js';

/**
 * Tells whether a lease event is logged only at debug level. That holds for all renewals, which recur endlessly, and
 * for the leases of MADCAP clients, which come and go by the thousand. A lease that is lost or suspended is never
 * routine.
 */
export function isRoutine(event: LeaseEvent): boolean {
  if (!('lease' in event) || event.kind === 'lost' || event.kind === 'suspended') return false;
  return event.lease.client !== undefined || event.kind === 'renewed';
}

/**
 * Tells whether the event is about one lease of a large import. Such events are not logged, because one
 * `leases-imported` event stands for them all.
 */
export function isBulk(event: Announcement): boolean {
  return event.isBulk === true;
}

export function describeLease(event: LeaseEvent): Description {
  if (event.kind === 'store-up') return { level: 'info', text: 'The lease store works again', fields: {} };
  if (event.kind === 'store-down') {
    const { error } = event;
    return {
      level: 'error',
      text: `The lease store is unavailable, so lease requests fail: ${error}`,
      fields: { error },
    };
  }
  const { lease, kind } = event;
  const addresses = rangesOf(lease.addresses).map(formatRange);
  const expires = timeJson(lease.expires);
  const fields = { id: lease.id, name: lease.name, client: lease.client, addresses, expires };
  const what = `${addresses.slice(0, 3).join(', ')}${addresses.length > 3 ? ' and more' : ''}`;
  const text = {
    granted: `Leased ${what} to ${holderOf(lease)} until ${expires}`,
    renewed: `Renewed the lease of ${what} to ${holderOf(lease)} until ${expires}`,
    edited: `The lease of ${what} to ${holderOf(lease)} was edited`,
    renamed: `The lease of ${what} was renamed to ${holderOf(lease)}`,
    released: `The lease of ${what} to ${holderOf(lease)} was released`,
    expired: `The lease of ${what} to ${holderOf(lease)} expired`,
    suspended: `The lease of ${what} to ${holderOf(lease)} is suspended: its prefix is in a clash or has run out, and it is not renewed until the prefix is back`,
    lost: `The lease of ${what} to ${holderOf(lease)} has lost its prefix; its holder must move to other addresses`,
  }[kind];
  return {
    level: isRoutine(event) ? 'debug' : kind === 'lost' || kind === 'suspended' ? 'warn' : 'info',
    text,
    fields,
  };
}

function holderOf({ name, client, id }: Lease): string {
  if (name === undefined) return client ?? id;
  return printable(JSON.stringify(name));
}
