import type { Address } from '../../../../address/address.js';
import { parseStreamUrl } from '../../../../address/stream-url.js';
import { formatAddress } from '../../../../address/text.js';
import { MAX_LABELS } from '../../../../api/schemas/search.js';
import type { Lease } from '../../../../leases/lease.js';
import { hasLabel } from '../../../../leases/search/labels.js';
import { Search } from '../../../../leases/search/search.js';
import { BoundedMap } from '../../../../time/bounded-map.js';
import { Refusal, readTarget } from '../../../host/api/request.js';
import { type Handler, jsonList } from '../../../host/api/router.js';
import { leaseJson } from '../json.js';
import { type Filter, firstAddressOf, type Scanner } from './scanner.js';

const MAX_BOOKMARKS = 10_000;

export function listLeases(scanner: Scanner): Handler<'GET /v1/leases'> {
  const { engine } = scanner;
  /**
   * `bookmarks` maps the ID of the last lease on each recent page to its first address, because that lease may have
   * ended by the time the next page is asked for.
   */
  const bookmarks = new BoundedMap<string, Address>(MAX_BOOKMARKS, 'drop-oldest');

  const mark = (lease: Lease): void => {
    bookmarks.set(lease.id, firstAddressOf(lease));
  };

  const placeAfter = async (text: string): Promise<Address> => {
    const id = text.toLowerCase();
    const place =
      bookmarks.get(id) ??
      parseStreamUrl(text)?.address ??
      (await scanner.look(({ leases }) => leases.get(id)?.addresses[0])) ??
      // The history is the last resort, because the previous page may have come from another server, or from before a
      // restart.
      (await engine.history({ id }, 1).catch(() => []))[0]?.addresses[0];
    if (place !== undefined) return place;
    throw new Refusal(
      404,
      `after: no lease has the ID ${JSON.stringify(text)}; if it has ended, give its first address instead`,
    );
  };

  return async ({ q, within, state, limit = Infinity, after }, { request, response }) => {
    const parameters = new URLSearchParams(readTarget(request).query);
    const labels = parameters.getAll('label').filter((label) => label !== '');
    if (labels.length > MAX_LABELS) throw new Refusal(400, `label: expected at most ${MAX_LABELS}`);
    const filters: Filter[] = labels.map(hasLabel);
    const search = Search.of(q);
    if (search) filters.push((lease) => search.fitsLease(lease));
    if (state) filters.push((lease) => engine.stateOf(lease) === state);

    const place = after === undefined ? undefined : await placeAfter(after);
    const page = await scanner.find({ filters, within, after: place, limit: limit + 1 }, response);
    const isCut = page.splice(limit).length > 0;
    const last = page.at(-1);
    if (last) mark(last);
    if (last && isCut) {
      parameters.set('after', formatAddress(firstAddressOf(last)));
      // The link is relative (RFC 8288 §3.1), because a proxy may serve the API under any path.
      response.setHeader('link', `<leases?${parameters}>; rel="next"`);
    }
    return jsonList(page, (lease) => leaseJson(lease, engine));
  };
}
