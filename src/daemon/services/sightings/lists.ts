import { type Address, compareAddresses } from '../../../address/address.js';
import { contains, type Range } from '../../../address/range.js';
import { formatAddress } from '../../../address/text.js';
import { Search } from '../../../leases/search/search.js';
import type { Conflict, Party } from '../../../sightings/rules.js';
import { CONFLICT_KINDS, type Sighting, type Witness } from '../../../sightings/sighting.js';
import { conflictText } from '../../../sightings/words.js';
import { each } from '../../../time/slices.js';
import { type Handlers, jsonList } from '../../host/api/router.js';
import type { Daemon } from '../../host/service.js';
import { conflictJson, sightingJson } from './json.js';

const TOTAL = 'mascd-total';
/**
 * While the table of groups seen in use has at most this many sightings, each request for the list of conflicts checks
 * them all again. A larger table relies on the service's periodic checks.
 */
const MAX_RECHECKED = 5000;

const isIn = (within: Range | undefined, address: Address): boolean => !within || contains(within, address);

function fitsWitness(search: Search, witness: Witness): boolean {
  const { name, where, statement } = witness;
  return search.fitsStream(witness) || search.isIn(name) || search.isIn(where) || search.is(statement.via);
}

/**
 * Whether a conflict matches a search. Each party (a group, with its sender and lease) is searched as well as the
 * conflict's text, because the text names only the first few parties.
 */
function fitsConflict(search: Search, conflict: Conflict): boolean {
  const { kind, address, parties } = conflict;
  const fitsParty = ({ address, witness, lease }: Party): boolean =>
    (witness ? fitsWitness(search, witness) : search.fitsStream({ address })) || search.isIn(lease?.name);
  return (
    parties.some(fitsParty) || search.isIn(`${kind}: ${formatAddress(address)} ${conflictText(conflict)}`)
  );
}

export function listHandlers(daemon: Daemon): Handlers<'GET /v1/sightings' | 'GET /v1/conflicts'> {
  const { sightings, conflicts, leases, clock } = daemon;
  return {
    async 'GET /v1/sightings'({ q, within, limit = Infinity }, { response }) {
      const groups = sightings.groups().filter((address) => isIn(within, address));
      const search = Search.of(q);
      const matches = (witness: Witness): boolean => !search || fitsWitness(search, witness);
      const found: Sighting[] = [];
      let total = 0;
      await leases.pace().run(
        each(groups.sort(compareAddresses), (address) => {
          for (const sighting of sightings.on(address))
            if (sighting.witnesses.some(matches) && total++ < limit) found.push(sighting);
        }),
      );
      response.setHeader(TOTAL, total);
      return jsonList(found, (sighting) => sightingJson(sighting, clock));
    },

    async 'GET /v1/conflicts'({ q, within, kind, limit = Infinity }, { response }) {
      const pace = leases.pace();
      if (sightings.size <= MAX_RECHECKED) conflicts.markStale();
      await pace.run(conflicts.update());
      const search = Search.of(q);
      const fits = (conflict: Conflict): boolean =>
        (kind ?? conflict.kind) === conflict.kind &&
        conflict.parties.some(({ address }) => isIn(within, address)) &&
        (!search || fitsConflict(search, conflict));
      const found: Conflict[] = [];
      await pace.run(each(conflicts.all(), (conflict) => fits(conflict) && found.push(conflict)));
      const severity = (conflict: Conflict): number => CONFLICT_KINDS.indexOf(conflict.kind);
      found.sort((a, b) => severity(a) - severity(b) || compareAddresses(a.address, b.address));
      response.setHeader(TOTAL, found.length);
      return jsonList(found.slice(0, limit), (conflict) => conflictJson(conflict, daemon));
    },
  };
}
