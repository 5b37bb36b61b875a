// Reads a whole list from IS-04's Query API, by deciding which API version, which query and which page to ask for.
// The caller does the HTTP.

import { fieldsOf, idOf, type Kind, type Resources, readResource } from './resources.js';

/** The most resources of each kind that are kept from one registry. */
export const MAX_RESOURCES = 100_000;
/** The most pages in one listing, which is enough for MAX_RESOURCES in pages of ten. */
const MAX_PAGES = MAX_RESOURCES / 10 + 1;
const NEWEST_KNOWN = 3;
/** Without this query parameter, a registry hides the resources that were registered at an older API version. */
export const DOWNGRADE = { 'query.downgrade': 'v1.0' };
const FROM_START = { 'paging.since': '0:0', 'paging.limit': '1000' };

/**
 * Chooses among the API versions that `/x-nmos/query/` lists: the newest that mascd knows, or else the oldest of the
 * later ones.
 */
export function chooseVersion(listed: unknown): string | undefined {
  const minors = (Array.isArray(listed) ? listed : [])
    .flatMap((entry) => (typeof entry === 'string' && /^v1\.(\d{1,3})\/?$/.exec(entry)?.[1]) || [])
    .map(Number)
    .sort((a, b) => a - b);
  const minor = minors.findLast((one) => one <= NEWEST_KNOWN) ?? minors[0];
  return minor === undefined ? undefined : `v1.${minor}`;
}

/**
 * Whether a status may mean that the registry does not implement a query parameter. Most answer 501, and some answer
 * 400.
 */
export const isUnsupported = (status: number): boolean => status === 501 || status === 400;

/**
 * The forms of query to try, with the best first. Paging in order of creation is best, since a resource that changes
 * during the listing then keeps its place.
 */
const QUERIES: readonly Record<string, string>[] = [DOWNGRADE, {}].flatMap((downgrade) =>
  [{ 'paging.order': 'create', ...FROM_START }, FROM_START, {}].map((paging) => ({
    ...paging,
    ...downgrade,
  })),
);

export interface Page {
  readonly status: number;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  readonly json: unknown;
  readonly complaint: string;
}

/** Returns the query parameters of the `next` link in a Link header (RFC 8288). */
function nextQuery(header: string): URLSearchParams | undefined {
  for (const [, target = '', parameters = ''] of header.matchAll(/<([^<>]*)>([^<]*)/g)) {
    if (/;\s*rel\s*=\s*("([^"]* )?next[ "]|next\b)/i.test(parameters))
      return new URLSearchParams(/\?([^#]*)/.exec(target)?.[1]);
  }
  return undefined;
}

/**
 * One reading of one of a registry's lists. The caller fetches `query` and passes the answer to `take`, until `query`
 * is undefined.
 */
export class Listing<K extends Kind> {
  readonly found = new Map<string, Resources[K]>();
  /** The IDs of the resources that the registry lists but that are malformed. They must not be taken as removed. */
  readonly unreadable = new Set<string>();
  malformed = 0;
  /** Why the list is incomplete, if it is. */
  problem: string | undefined;
  private parameters: Record<string, string> | undefined;
  private readonly asked = new Set<string>();

  /**
   * `form` is the index in QUERIES of the first query to try. Passing the one that last worked with this registry
   * avoids queries that it has already refused.
   */
  constructor(
    readonly kind: K,
    public form = 0,
  ) {
    this.parameters = QUERIES[form];
  }

  /**
   * The query string of the next page, with its `?` unless it is empty. Colons are not escaped, since not every
   * registry decodes them in a cursor.
   */
  get query(): string | undefined {
    return (
      this.parameters &&
      String(new URLSearchParams(this.parameters)).replaceAll('%3A', ':').replace(/^./, '?$&')
    );
  }

  get downgraded(): boolean {
    return 'query.downgrade' in (QUERIES[this.form] ?? {});
  }

  end(problem?: string): void {
    this.parameters = undefined;
    this.problem = problem;
  }

  take(page: Page): void {
    const { status, json } = page;
    if (isUnsupported(status) && this.asked.size === 0 && this.form + 1 < QUERIES.length) {
      this.parameters = QUERIES[++this.form];
    } else if (status !== 200) this.end(page.complaint);
    else if (!Array.isArray(json)) this.end('the answer is not a JSON list');
    else if (!json.every((item) => this.add(item))) this.end(`there are more than ${MAX_RESOURCES}`);
    else this.turn(page, json.length);
  }

  /** Adds one item of a page. Returns false if the listing already has MAX_RESOURCES. */
  private add(item: unknown): boolean {
    const resource = readResource(this.kind, item);
    const id = resource?.id ?? idOf(fieldsOf(item).id);
    if (id && !this.found.has(id) && this.found.size + this.unreadable.size >= MAX_RESOURCES) return false;
    if (resource) this.found.set(resource.id, resource);
    else {
      this.malformed++;
      if (id) this.unreadable.add(id);
    }
    return true;
  }

  private turn({ headers }: Page, length: number): void {
    const { 'x-paging-limit': limit, 'x-paging-until': until, link } = headers;
    this.asked.add(this.query ?? '');
    // Only an empty page, or an answer without paging, ends the list. The last page has a `next` link too, and a
    // short page need not be the last.
    if (limit === undefined || length === 0) {
      this.end();
      return;
    }
    // Only the paging cursor is taken from the `next` link. The link's host may be unreachable behind a proxy, or not
    // be the registry at all, and the link may lack `query.downgrade`.
    const cursor = nextQuery(String(link ?? ''))?.get('paging.since') ?? until;
    if (!this.parameters?.['paging.since'] || typeof cursor !== 'string' || cursor.length > 100) {
      this.end(length < Number(limit) ? undefined : 'the registry gives one page, and no way to the others');
      return;
    }
    this.parameters = { ...this.parameters, 'paging.since': cursor };
    if (this.asked.has(this.query ?? '')) this.end('its paging cursor does not move');
    else if (this.asked.size >= MAX_PAGES) this.end(`it has more than ${MAX_PAGES} pages`);
  }
}
