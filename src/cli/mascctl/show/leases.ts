import type { LeaseJson } from '../../../api/types.js';
import type { Seconds } from '../../../time/clock.js';
import { type Row, table } from '../../table.js';
import { timeLeft } from './words.js';

const ADVICE: Partial<Record<LeaseJson['state'], string>> = {
  suspended: 'suspended: its prefix is in a clash',
  lost: 'lost: its prefix was withdrawn, so move to other addresses',
};

export function render(leases: readonly LeaseJson[], now: Seconds): string {
  if (leases.length === 0) return 'No leases. Ask for one with "mascctl lease request".';
  return table(
    ['ADDRESSES', 'NAME', 'CLIENT', 'STATE', 'TIME LEFT', 'ID'],
    leases.map(({ addresses, name, client = '', state, keep, expires, id }) => [
      addressText(addresses),
      name ?? '',
      client,
      state,
      timeLeft(expires, now) + (keep ? ', kept' : ''),
      id,
    ]),
  );
}

/** One lease, in full. */
export function leaseRows(lease: LeaseJson, now: Seconds): Row[] {
  const { addresses, name, client, id, start, expires, keep, state } = lease;
  const rows: (Row | false)[] = [
    [addresses.length === 1 ? 'Address' : 'Addresses', addressText(addresses)],
    name !== null && ['Name', name],
    client !== undefined && ['Client', client],
    ['ID', id],
    [state === 'future' ? 'Starts' : 'Since', start],
    [
      'Until',
      `${expires} (${timeLeft(expires, now)} left${keep ? ', and renewed until it is released' : ''})`,
    ],
    state in ADVICE && ['State', ADVICE[state] ?? state],
  ];
  return rows.filter((row) => row !== false);
}

/** Runs of consecutive addresses as first-last. It goes by their text, so that no address parser is loaded. */
export function addressText(addresses: readonly string[]): string {
  const runs: { first: string; last: string }[] = [];
  for (const address of addresses) {
    const open = runs.at(-1);
    if (open && follows(open.last, address)) open.last = address;
    else runs.push({ first: address, last: address });
  }
  return runs.map(({ first, last }) => (first === last ? first : `${first}-${last}`)).join(', ');
}

function follows(before: string, after: string): boolean {
  const radix = before.includes(':') ? 16 : 10;
  const next = before.replace(/[\da-f]*$/, (end) => (Number.parseInt(end || '0', radix) + 1).toString(radix));
  return next === after;
}
