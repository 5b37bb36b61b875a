// This module finds leases by a complete name, which may be the lease's own or that of one of its streams.
import { parseStreamUrl } from '../../../../address/stream-url.js';
import { namesOf } from '../../../../leases/details.js';
import type { Lease } from '../../../../leases/lease.js';
import { fold, Needle } from '../../../../leases/search/text.js';
import type { Requester, Scanner } from './scanner.js';

const SUGGESTIONS = 5;

export function leasesNamed(
  name: string,
  limit: number,
  scanner: Scanner,
  requester: Requester,
): Promise<Lease[]> {
  const packed = JSON.stringify(name);
  const isNamed = (lease: Lease): boolean =>
    lease.name === name || (lease.details?.includes(packed) === true && namesOf(lease).includes(name));
  return scanner.find({ filters: [isNamed], limit }, requester);
}

/**
 * Returns a hint for a text that is no lease's name or ID. The hint names the lease that has the text as a group or as
 * a stream, and is undefined if no lease does.
 */
export async function leaseMeant(
  text: string,
  scanner: Scanner,
  requester: Requester,
): Promise<string | undefined> {
  const address = parseStreamUrl(text)?.address;
  const [lease] =
    address === undefined
      ? await leasesNamed(text, 1, scanner, requester)
      : [scanner.engine.leaseOf(address)];
  if (!lease) return undefined;
  const what = address === undefined ? 'stream' : 'group';
  return `${JSON.stringify(text)} is a ${what} of the lease ${JSON.stringify(lease.name ?? lease.id)}`;
}

/** Returns up to SUGGESTIONS names that differ from `text` only in case, accents, spacing or Unicode form. */
export function namesAlike(text: string, scanner: Scanner, requester: Requester): Promise<string[]> {
  const needle = new Needle(text);
  return namesWhere([needle], (name) => name === needle.folded, scanner, requester);
}

/**
 * Returns up to SUGGESTIONS names that are one typing error away from `text`. If there are none, it returns names that
 * contain `text`.
 */
export async function namesNear(text: string, scanner: Scanner, requester: Requester): Promise<string[]> {
  const needle = new Needle(text);
  const { folded } = needle;
  // A single typing error leaves at least one half of the text intact, so only leases that contain one of the halves
  // are examined.
  const middle = folded.length >> 1;
  const halves = [folded.slice(0, middle), folded.slice(middle + 1)].map((half) => new Needle(half));
  const typos = await namesWhere(halves, (name) => isOneTypo(name, folded), scanner, requester);
  return typos.length > 0 ? typos : namesWhere([needle], (name) => name.includes(folded), scanner, requester);
}

/**
 * Returns up to SUGGESTIONS names for which `fits` is true. `fits` gets each name with its case and accents folded. For
 * speed, only leases that contain one of the `clues` are examined.
 */
async function namesWhere(
  clues: readonly Needle[],
  fits: (name: string) => boolean,
  scanner: Scanner,
  requester: Requester,
): Promise<string[]> {
  const fitting = (lease: Lease): string[] => {
    const { name, details } = lease;
    if (clues.some((clue) => clue.isInStringsOf(details)))
      return namesOf(lease).filter((own) => fits(fold(own)));
    return name !== undefined && clues.some((clue) => clue.isIn(name)) && fits(fold(name)) ? [name] : [];
  };
  const leases = await scanner.find(
    { filters: [(lease) => fitting(lease).length > 0], limit: 100 },
    requester,
  );
  return [...new Set(leases.flatMap(fitting))].slice(0, SUGGESTIONS);
}

/**
 * Tells whether two texts differ by at most one typing error: a character added, left out or changed, or two neighbours
 * swapped.
 */
function isOneTypo(a: string, b: string): boolean {
  if (Math.abs(a.length - b.length) > 1) return false;
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  const isRestSame = (inA: number, inB: number): boolean => a.slice(at + inA) === b.slice(at + inB);
  const isSwap = a[at] === b[at + 1] && a[at + 1] === b[at];
  return isRestSame(1, 1) || isRestSame(1, 0) || isRestSame(0, 1) || (isSwap && isRestSame(2, 2));
}
