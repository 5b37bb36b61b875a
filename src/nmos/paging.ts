// How to read a whole list from IS-04's Query API: which version, which query, and which page next.

import { fieldsOf, idOf, type Kind, type Resources, readResource } from './resources.js';

/** Of each kind, from one registry. */
export const MAX_RESOURCES = 100_000;
/** Enough for that many in pages of ten. */
const MAX_PAGES = MAX_RESOURCES / 10 + 1;
const NEWEST_KNOWN = 3;
/** Without it, a query hides what registered at an older version. */
export const DOWNGRADE = { 'query.downgrade': 'v1.0' };
const FROM_START = { 'paging.since': '0:0', 'paging.limit': '1000' };

/** From what `/x-nmos/query/` lists: the newest that mascd knows, or else the oldest of the later ones. */
export function chooseVersion(listed: unknown): string | undefined {
  const minors = (Array.isArray(listed) ? listed : [])
    .flatMap((entry) => (typeof entry === 'string' && /^v1\.(\d{1,3})\/?$/.exec(entry)?.[1]) || [])
    .map(Number)
    .sort((a, b) => a - b);
  const minor = minors.findLast((one) => one <= NEWEST_KNOWN) ?? minors[0];
  return minor === undefined ? undefined : `v1.${minor}`;
}

/** A registry says 501 to a parameter that it does not implement, and some say 400. */
export const isUnsupported = (status: number): boolean => status === 501 || status === 400;

/** Best first. In order of creation, a resource that changes during the listing keeps its place. */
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

/** The query of the `next` link (RFC 8288). */
function nextQuery(header: string): URLSearchParams | undefined {
  for (const [, target = '', parameters = ''] of header.matchAll(/<([^<>]*)>([^<]*)/g)) {
    if (/;\s*rel\s*=\s*("([^"]* )?next[ "]|next\b)/i.test(parameters))
      return new URLSearchParams(/\?([^#]*)/.exec(target)?.[1]);
  }
  return undefined;
}

/** One reading of one list. Fetch `query` and `take` the answer, until `query` is undefined. */
export class Listing<K extends Kind> {
  readonly found = new Map<string, Resources[K]>();
  /** The IDs of malformed resources, which are there all the same. */
  readonly unreadable = new Set<string>();
  malformed = 0;
  /** Why the list is incomplete, if it is. */
  problem: string | undefined;
  private parameters: Record<string, string> | undefined;
  private readonly asked = new Set<string>();

  /** `form` is that of the last listing from this registry, which saves asking for what it refuses. */
  constructor(
    readonly kind: K,
    public form = 0,
  ) {
    this.parameters = QUERIES[form];
  }

  /** With its `?`, unless it is empty. Not every registry decodes the colon of a cursor. */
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

  /** False if there is no room. */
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
    // The last page has a `next` link too, and a short page need not be the last.
    if (limit === undefined || length === 0) {
      this.end();
      return;
    }
    // Only the cursor is taken from the link: its host may be a proxy's far side, or anyone's,
    // and it may leave out the downgrade.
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
