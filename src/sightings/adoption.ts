// Turns groups that are seen in use into the rows of an import, so that "mascctl adopt" can lease them. Anybody can
// announce any name, so groups are never put into one lease merely because their names match.
import type { Address } from '../address/address.js';
import { formatAddress } from '../address/text.js';
import type { Row } from '../leases/import/adoption.js';
import { add } from '../leases/pool/pool.js';
import type { Work } from '../time/slices.js';
import { grouped, sendersOf } from './senders.js';
import { SENDER_LABEL, type Seen, type Sighting, type Statement, type Witness } from './sighting.js';

/** The most code points of a sender's name that are kept when a group's address is appended to make a lease's name. */
const STEM = 50;
const TRUST = { nmos: 0, sap: 1, api: 2 };

/**
 * Makes the import rows for one lease per sender. A group goes to the sender with the most trusted report of it: a live
 * sender before an idle one, and then NMOS before SAP before the API. The lease takes the sender's name, with the group
 * appended if another sender or lease has that name. Another sender's stream on one of the lease's groups keeps its own
 * name. A row's `line` is its group's index in `groups`.
 */
export function* rowsOf(
  groups: readonly (readonly Sighting[])[],
  isTaken: (name: string) => boolean,
): Work<Row[]> {
  const senders = new Map<Statement, { best: Witness; name: string | undefined; lines: number[] }>();
  const uses = new Map<string | undefined, number>();
  for (const [line, sightings] of groups.entries()) {
    const witnesses = sightings
      .flatMap(({ witnesses }) => witnesses)
      .sort(
        (a, b) => Number(!!a.isIdle) - Number(!!b.isIdle) || TRUST[a.statement.via] - TRUST[b.statement.via],
      );
    const best = witnesses[0] as Witness;
    const name = witnesses.find(({ name }) => name)?.name;
    if (!senders.get(best.statement)?.lines.push(line)) {
      senders.set(best.statement, { best, name, lines: [line] });
      add(uses, name, 1);
    }
    yield;
  }
  const rows: Row[] = [];
  const given = new Set<string>();
  for (const { best, name: said, lines } of senders.values()) {
    const isFree = (name: string): boolean => !given.has(name) && !isTaken(name);
    const name = said && uses.get(said) === 1 && isFree(said) ? said : unique(said, best.address, isFree);
    given.add(name);
    const { via, key } = best.statement;
    const labels = { adopted: via, ...(via === 'nmos' && { [SENDER_LABEL]: key }) };
    for (const line of lines)
      for (const { address, port, source, name: own } of streamsFor(best.statement, groups[line] ?? []))
        rows.push({ line, name, streamName: own === said ? undefined : own, address, port, source, labels });
    yield;
  }
  return rows;
}

function unique(said: string | undefined, address: Address, isFree: (name: string) => boolean): string {
  const stem = `${[...(said ?? 'seen')].slice(0, STEM).join('')} ${formatAddress(address)}`;
  let name = stem;
  for (let count = 2; !isFree(name); count++) name = `${stem} (${count})`;
  return name;
}

/**
 * Lists the streams to record for one group in the lease of the sender `owner`. The owner's streams come first, and
 * have no name because they take the lease's.
 */
function streamsFor(owner: Statement, sightings: readonly Sighting[]): Seen[] {
  const isOwn = ({ witnesses }: Sighting): boolean => witnesses.some(({ statement }) => statement === owner);
  const all = bestInformed(sightings);
  const own = owner.via === 'nmos' ? bestInformed(sightings.filter(isOwn)) : all.filter(isOwn);
  // NMOS lists a sender's own streams exactly. If the owner is an NMOS sender, another stream that could be on its port
  // is recorded only if it surely has a different sender. It might otherwise be the owner's own stream, as SAP or a
  // switch reports it.
  const rivals = new Set(
    sendersOf(sightings.flatMap(({ witnesses }) => witnesses))
      .filter((sender) => !sender.some(({ statement }) => statement === owner))
      .flat(),
  );
  const isDistinct = ({ port, source, witnesses }: Sighting): boolean =>
    port !== undefined &&
    (own.every((its) => (its.port ?? port) !== port) ||
      (source !== undefined && witnesses.some((witness) => rivals.has(witness))));
  const others = all.filter((sighting) => !isOwn(sighting) && (owner.via !== 'nmos' || isDistinct(sighting)));
  return [
    ...own.map((sighting) => ({ ...sighting, name: undefined })),
    ...own.flatMap(nmosSendersOf).filter(({ statement }) => statement.key !== owner.key),
    ...others.flatMap((sighting): Seen[] => {
      const senders = nmosSendersOf(sighting);
      return senders.length > 0 ? senders : [sighting];
    }),
  ];
}

/**
 * Returns one report for each NMOS sender in a sighting. Only NMOS can tell apart two senders with the same source,
 * group and port.
 */
function nmosSendersOf({ witnesses, isIdle }: Sighting): Witness[] {
  const senders = witnesses.filter((one) => one.statement.via === 'nmos' && (isIdle || !one.isIdle));
  return [...grouped(senders, ({ statement }) => statement.key).values()].map(([first]) => first);
}

/**
 * Drops the sightings that add nothing: idle ones where others are live, and those that lack a port or source which a
 * fuller sighting has.
 */
function bestInformed(all: readonly Sighting[]): Sighting[] {
  const sightings = all.some(({ isIdle }) => !isIdle) ? all.filter(({ isIdle }) => !isIdle) : all;
  const full = sightings.filter(({ port, source }) => port !== undefined && source !== undefined);
  const told = new Set(full.flatMap(({ port, source }) => [port, source]));
  return sightings.filter(({ port, source }) => {
    const part = port ?? source;
    if (part === undefined) return sightings.length === 1;
    return (port !== undefined && source !== undefined) || !told.has(part);
  });
}
