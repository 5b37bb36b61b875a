// A search text means the same for leases, history, sightings, conflicts and senders. It is read in every possible way:
// as a phrase, as labels, as addresses, as a port and as a stream's URL. A match in any one reading is enough.
import { parseStreamUrl, type StreamUrl } from '../../address/stream-url.js';
import { detailsOf } from '../details.js';
import type { Entry } from '../history.js';
import type { Lease } from '../lease.js';
import { type AddressTest, addressesIn } from './addresses.js';
import { hasPrintedLabels, type LabelTest } from './labels.js';
import { readPrinted } from './printed.js';
import { Needle } from './text.js';

type Searched = Pick<Lease, 'id' | 'name' | 'addresses' | 'details'> & { readonly client?: string };

/** Finds a stream that has a source in a lease's packed details (see `packDetails`), and captures that source. */
const PACKED_SOURCE = /\[\d+,(?:\d+|null),"([\da-f.:]+)"/g;

export class Search {
  private readonly typed: Needle;
  /** `unquoted` is the search text without its quotes and escapes. It is undefined if the text has none. */
  private readonly unquoted: Needle | undefined;
  private readonly url: StreamUrl | undefined;
  private readonly port: number | undefined;
  private readonly packedPort: RegExp | undefined;
  private readonly hasGroup: AddressTest | undefined;
  private readonly hasHost: ((host: string) => boolean) | undefined;
  private readonly hasLabels: LabelTest | undefined;

  /** Returns the search for a text, or undefined for a blank text, which filters nothing out. */
  static of(text: string | undefined): Search | undefined {
    return text?.trim() ? new Search(text) : undefined;
  }

  private constructor(text: string) {
    this.typed = new Needle(text);
    const { folded } = this.typed;
    const unquoted = new Needle(readPrinted(text).text);
    this.unquoted = unquoted.folded === folded ? undefined : unquoted;
    this.url = parseStreamUrl(asUrl(folded));
    const digits = /^(?::|port )?(\d{1,5})$/.exec(folded)?.[1];
    this.port = digits === undefined ? undefined : Number(digits);
    this.packedPort = digits === undefined ? undefined : new RegExp(`\\[\\d+,${this.port}[,\\]]`);
    ({ hasGroup: this.hasGroup, hasHost: this.hasHost } = addressesIn(folded));
    this.hasLabels = hasPrintedLabels(text.trim());
  }

  /** Whether the search text occurs in `text`. */
  isIn(text: string | undefined): boolean {
    return this.typed.isIn(text) || (this.unquoted?.isIn(text) ?? false);
  }

  /** Whether the search text equals `word`, which must be in lower case. */
  is(word: string): boolean {
    return word === this.typed.folded;
  }

  /**
   * Whether a stream matches. If the search text is a URL, its port and source must equal the stream's where both have
   * one.
   */
  fitsStream({ address, port, source }: StreamUrl): boolean {
    const { url } = this;
    if (url?.address === address) return agree(url.port, port) && agree(url.source, source);
    return this.fitsPort(port) || this.fitsHost(source) || (this.hasGroup?.(address) ?? false);
  }

  /** A lease holds its groups on every port and for every source, so a URL finds it by the group alone. */
  fitsLease(lease: Searched): boolean {
    const { id, name, client, addresses, details } = lease;
    return (
      this.isIn(name) ||
      (details !== undefined && this.fitsDetails(lease, details)) ||
      this.fitsHost(client) ||
      this.is(id) ||
      (this.hasGroup !== undefined && addresses.some(this.hasGroup)) ||
      (this.url !== undefined && addresses.includes(this.url.address))
    );
  }

  fitsEntry(entry: Entry): boolean {
    return this.fitsLease(entry) || this.isIn(entry.formerName) || this.isIn(entry.by);
  }

  /**
   * Searches a lease's labels and streams in their packed JSON form where it can, because unpacking those of every
   * lease would take too long.
   */
  private fitsDetails(lease: Searched, details: string): boolean {
    if (this.hasLabels?.(lease)) return true;
    if (this.typed.isInStringsOf(details) || this.unquoted?.isInStringsOf(details)) return true;
    if (this.packedPort?.test(details) && detailsOf(lease).streams.some(({ port }) => this.fitsPort(port)))
      return true;
    const { hasHost } = this;
    if (!hasHost) return false;
    PACKED_SOURCE.lastIndex = 0;
    for (let found = PACKED_SOURCE.exec(details); found; found = PACKED_SOURCE.exec(details))
      if (hasHost(found[1] as string)) return true;
    return false;
  }

  private fitsPort(port: number | undefined): boolean {
    return port !== undefined && port === this.port;
  }

  private fitsHost(host: string | undefined): boolean {
    return host !== undefined && (this.isIn(host) || (this.hasHost?.(host) ?? false));
  }
}

function agree<T>(a: T | undefined, b: T | undefined): boolean {
  return a === undefined || b === undefined || a === b;
}

/**
 * Rewrites a stream as mascd's messages print it, `239.1.1.1 port 5004` or `239.1.1.1:5004 from 10.0.0.7`, in the form
 * that `parseStreamUrl` reads.
 */
function asUrl(text: string): string {
  return text.replace(/^([\da-f.:]+) port (\d+)/, '[$1]:$2').replace(/^(\S+) from (\S+)$/, '$2@$1');
}
