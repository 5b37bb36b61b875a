// This module works out which group and leases a user means by the text given to `mascctl lookup`.
import type { Address } from '../../../../address/address.js';
import { parseStreamUrl, type StreamUrl } from '../../../../address/stream-url.js';
import { detailsOf, type Stream } from '../../../../leases/details.js';
import type { Lease } from '../../../../leases/lease.js';
import { Refusal } from '../../../host/api/request.js';
import { leasesNamed, namesAlike, namesNear } from './names.js';
import type { Requester, Scanner } from './scanner.js';

const MAX_NAMESAKES = 100;

/**
 * This pattern matches text that was evidently meant as an address and not as a name: dotted digits, something like
 * IPv6, a URL, or nothing at all.
 */
const LIKE_AN_ADDRESS = /^\s*(\d+(\.\d*){2,}([:/-].*)?|\[?[\da-f]*:[\da-f]*:.*|\w+:\/\/.*|)\s*$/i;

interface Subject extends StreamUrl {
  readonly name?: string;
  /** `leases` lists the leases that match the text. The first of them holds the group `address`. */
  readonly leases: readonly Lease[];
  readonly streams: readonly Stream[];
  /** `isCut` is true if more leases have the name than `leases` lists. */
  readonly isCut?: boolean;
}

/**
 * Finds what `text` refers to. The text is tried as a group, then as an exact name, then as a lease ID, and last as a
 * name that differs only in case, accents or spacing.
 */
export async function subjectOf(text: string, scanner: Scanner, requester: Requester): Promise<Subject> {
  const { engine } = scanner;
  // An IPv6 zone index such as `%eth0` (RFC 4007 §11) is dropped, because a node is in only one zone of each scope.
  const url = parseStreamUrl(text.replace(/^(\s*[\da-f.]*:[\da-f:.]*)%\S+$/i, '$1'));
  if (url) return atGroup(url, engine.leaseOf(url.address));

  const named = async (name: string): Promise<Subject | undefined> =>
    underName(name, await leasesNamed(name, MAX_NAMESAKES + 1, scanner, requester));
  const exact = await named(text);
  if (exact) return exact;
  if (LIKE_AN_ADDRESS.test(text)) {
    throw new Refusal(
      400,
      `address: expected a multicast address, inside 224.0.0.0/4 or ff00::/8, a stream's URL or a name, got ${JSON.stringify(text)}`,
    );
  }
  const lease = await scanner.look(({ leases }) => leases.get(text.trim().toLowerCase()));
  if (lease && engine.isCurrent(lease))
    return { address: lease.addresses[0] as Address, leases: [lease], streams: detailsOf(lease).streams };

  const alike = await namesAlike(text, scanner, requester);
  const only = alike.length === 1 ? await named(alike[0] as string) : undefined;
  if (only) return only;
  const near = alike.length > 1 ? alike : await namesNear(text, scanner, requester);
  const advice =
    near.length > 0
      ? `did you mean ${near.map((name) => JSON.stringify(name)).join(' or ')}?`
      : '"show leases TEXT" searches labels too, and "history NAME" tells of leases that have ended';
  throw new Refusal(404, `no lease or stream is named ${JSON.stringify(text)}; ${advice}`);
}

function atGroup(url: StreamUrl, lease: Lease | undefined): Subject {
  if (!lease) return { ...url, leases: [], streams: [] };
  const agrees = <T>(a: T | undefined, b: T | undefined): boolean =>
    a === undefined || b === undefined || a === b;
  const streams = detailsOf(lease).streams.filter(
    ({ address, port, source }) =>
      address === url.address && agrees(port, url.port) && agrees(source, url.source),
  );
  return { ...url, leases: [lease], streams };
}

function underName(name: string, found: readonly Lease[]): Subject | undefined {
  const leases = found
    .toSorted((a, b) => Number(b.name === name) - Number(a.name === name))
    .slice(0, MAX_NAMESAKES);
  const streams = leases.flatMap((lease) =>
    detailsOf(lease).streams.filter((stream) => lease.name === name || stream.name === name),
  );
  const [first] = streams;
  return first && { address: first.address, name, leases, streams, isCut: found.length > leases.length };
}
