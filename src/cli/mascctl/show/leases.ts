import { ownLabels } from '../../../api/labels.js';
import type { LeaseJson } from '../../../api/types.js';
import type { Seconds } from '../../../time/clock.js';
import type { Row } from '../../table.js';
import type { Listing } from '../control.js';
import { labelText, outlineOf, streamText } from './streams.js';
import { timeLeft } from './words.js';

/** In the list of leases, the key and the value of a label are each cut to this many characters. */
const LONGEST_VALUE = 60;

const ADVICE: Partial<Record<LeaseJson['state'], string>> = {
  suspended: 'suspended: its prefix is in a clash, or is not held for now',
  lost: "lost: its prefix was withdrawn or is another domain's, so move to other addresses",
};

/**
 * This is the table of "show leases". A lease takes one row if all its streams have the lease's name and the same port,
 * source and labels. Otherwise each stream gets its own row under the lease.
 */
export const LEASES: Listing<LeaseJson> = {
  headings: ['ADDRESSES', 'NAME', 'PORT', 'SOURCE', 'CLIENT', 'STATE', 'TIME LEFT', 'ID', 'LABELS'],
  none: 'No leases. Ask for one with "mascctl lease request".',
  rows(lease, now) {
    const { addresses, name, client = '', state, keep, expires, id } = lease;
    const { port = '', source = '', labels, streams } = outlineOf(lease);
    const left = timeLeft(expires, now) + (keep ? ', kept' : '');
    const rows: Row[] = [
      [
        addressText(addresses),
        name ?? '',
        port,
        source,
        client,
        state,
        left,
        id,
        labelText(labels, LONGEST_VALUE),
      ],
    ];
    for (const stream of streams) {
      const own = labelText(ownLabels(stream, labels), LONGEST_VALUE);
      rows.push([
        `  ${stream.address}`,
        stream.name ?? '',
        stream.port ?? '',
        stream.source ?? '',
        '',
        '',
        '',
        '',
        own,
      ]);
    }
    return rows;
  },
};

/** Returns all the details of one lease, as rows of a heading and a value. */
export function leaseRows(lease: LeaseJson, now: Seconds): Row[] {
  const { addresses, name, client, id, start, expires, keep, state } = lease;
  const { port, source, labels, streams } = outlineOf(lease);
  const under = (heading: string, lines: string[]): Row[] =>
    lines.map((line, index) => [index === 0 ? heading : '', line]);
  const rows: (Row | false)[] = [
    [addresses.length === 1 ? 'Address' : 'Addresses', addressText(addresses)],
    name !== null && ['Name', name],
    port !== undefined && ['Port', port],
    source !== undefined && ['Source', source],
    ...under(
      'Labels',
      Object.entries(labels).map((label) => labelText(Object.fromEntries([label]))),
    ),
    ...under(
      'Streams',
      streams.map((stream) => streamText(stream, labels)),
    ),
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

/**
 * Formats a list of addresses, with each run of consecutive ones as first-last. Runs are found by comparing
 * text, so that mascctl need not load the address parser.
 */
export function addressText(addresses: readonly string[]): string {
  if (addresses.length === 1) return addresses[0] as string;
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
