// Finding leases by a whole name, their own or a stream's.
import { parseStreamUrl } from '../../../../address/stream-url.js';
import { namesOf } from '../../../../leases/details.js';
import type { Lease } from '../../../../leases/lease.js';
import { fold, Needle } from '../../../../leases/search/text.js';
import type { Asker, Scanner } from './scanner.js';

const SUGGESTIONS = 5;

export function leasesNamed(name: string, limit: number, scanner: Scanner, asker: Asker): Promise<Lease[]> {
  const packed = JSON.stringify(name);
  const isNamed = (lease: Lease): boolean =>
    lease.name === name || (lease.details?.includes(packed) === true && namesOf(lease).includes(name));
  return scanner.find({ filters: [isNamed], limit }, asker);
}

/** For a text that is no lease's name or ID: which lease has it as a group or as a stream, if one does. */
export async function leaseMeant(text: string, scanner: Scanner, asker: Asker): Promise<string | undefined> {
  const address = parseStreamUrl(text)?.address;
  const [lease] =
    address === undefined ? await leasesNamed(text, 1, scanner, asker) : [scanner.engine.leaseOf(address)];
  if (!lease) return undefined;
  const what = address === undefined ? 'stream' : 'group';
  return `${JSON.stringify(text)} is a ${what} of the lease ${JSON.stringify(lease.name ?? lease.id)}`;
}

/** The names that differ from `text` only by case, accents, spacing or Unicode form; a few of them at most. */
export function namesAlike(text: string, scanner: Scanner, asker: Asker): Promise<string[]> {
  const needle = new Needle(text);
  return namesWhere([needle], (name) => name === needle.folded, scanner, asker);
}

/** A few names that are one slip of the finger from `text`, or else that have it in them. */
export async function namesNear(text: string, scanner: Scanner, asker: Asker): Promise<string[]> {
  const needle = new Needle(text);
  const { folded } = needle;
  // One slip leaves one of these whole.
  const middle = folded.length >> 1;
  const halves = [folded.slice(0, middle), folded.slice(middle + 1)].map((half) => new Needle(half));
  const slips = await namesWhere(halves, (name) => isOneSlip(name, folded), scanner, asker);
  return slips.length > 0 ? slips : namesWhere([needle], (name) => name.includes(folded), scanner, asker);
}

/** `fits` gets folded names, and only those of leases that have one of the `clues`. */
async function namesWhere(
  clues: readonly Needle[],
  fits: (name: string) => boolean,
  scanner: Scanner,
  asker: Asker,
): Promise<string[]> {
  const fitting = (lease: Lease): string[] => {
    const { name, details } = lease;
    if (clues.some((clue) => clue.isInStringsOf(details)))
      return namesOf(lease).filter((own) => fits(fold(own)));
    return name !== undefined && clues.some((clue) => clue.isIn(name)) && fits(fold(name)) ? [name] : [];
  };
  const leases = await scanner.find({ filters: [(lease) => fitting(lease).length > 0], limit: 100 }, asker);
  return [...new Set(leases.flatMap(fitting))].slice(0, SUGGESTIONS);
}

/** One character added, left out or changed, or two swapped. */
function isOneSlip(a: string, b: string): boolean {
  if (Math.abs(a.length - b.length) > 1) return false;
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  const isRestSame = (inA: number, inB: number): boolean => a.slice(at + inA) === b.slice(at + inB);
  const isSwap = a[at] === b[at + 1] && a[at + 1] === b[at];
  return isRestSame(1, 1) || isRestSame(1, 0) || isRestSame(0, 1) || (isSwap && isRestSame(2, 2));
}
