// Describes a conflict for the operator: who is involved, where they are, and what to do.
import { formatEthernet } from '../address/groups.js';
import { printable } from '../address/printable.js';
import { formatAddress, formatDomain } from '../address/text.js';
import { detailsOf } from '../leases/details.js';
import type { Lease } from '../leases/lease.js';
import { type Conflict, type Party, streamsOn } from './rules.js';
import { SENDER_LABEL, type Witness } from './sighting.js';

const HEARD = { sap: 'announced by SAP', nmos: 'listed in NMOS', api: 'reported by' };
const MOST_NAMED = 3;

const quoted = (text: string): string => printable(JSON.stringify(text));

/** Describes a sender, for example as `"Cam 1" at 192.0.2.7 (eth0, announced by SAP)`. */
function witnessText({ name, source, where, statement: { via, reporter } }: Witness): string {
  const who = [name && quoted(name), source].filter(Boolean).join(' at ') || 'an unnamed device';
  const by = via === 'api' ? ` ${reporter}` : via === 'sap' && reporter !== source ? ` from ${reporter}` : '';
  const how = via === 'nmos' && where ? where : `${where ? `${where}, ` : ''}${HEARD[via]}${by}`;
  return printable(`${who} (${how})`);
}

function holderText({ name, client, id }: Lease): string {
  if (name !== undefined) return quoted(name);
  return client === undefined ? `the lease ${id}` : `the MADCAP client ${client}`;
}

function listed(words: readonly string[], count: number): string {
  const all = count > MOST_NAMED ? [...words.slice(0, MOST_NAMED), `${count - MOST_NAMED} more`] : words;
  return all.length > 1 ? `${all.slice(0, -1).join(', ')} and ${all.at(-1)}` : all.join('');
}

function userOf({ witness, lease }: Party): string {
  return witness ? witnessText(witness) : lease ? holderText(lease) : '';
}

/**
 * Says how to give a sender another group. Of several senders on one group, the lease's holder is never the one to
 * move.
 */
function remedy(kind: Conflict['kind'], parties: readonly Party[]): string {
  const isHolder = ({ lease, witness }: Party): boolean =>
    kind !== 'ethernet' && !!lease && detailsOf(lease).labels[SENDER_LABEL] === witness?.statement.key;
  const movable = parties.filter((party) => parties.length === 1 || !isHolder(party));
  const id = movable.findLast(({ witness }) => witness?.statement.via === 'nmos')?.witness?.statement.key;
  return id === undefined
    ? 'a group from "mascctl lease request"'
    : `another group, ${parties.length > 1 ? 'for example ' : ''}with "mascctl sender move ${id}"`;
}

export function conflictText({ kind, address, parties, count, port, domain = 0 }: Conflict): string {
  const group = formatAddress(address);
  const who = listed(parties.map(userOf), count);
  const { lease } = parties[0];
  const move = remedy(kind, parties);
  switch (kind) {
    case 'unleased':
      return `${group} is in use by ${who}, but nobody has leased it. Keep it with "mascctl adopt ${group}", or move that use to a leased group.`;
    case 'foreign':
      return `${group} belongs to domain ${formatDomain(domain)}, but is sent to from here by ${who}. Give ${count > 1 ? 'each' : 'that'} sender ${move}.`;
    case 'duplicate':
      return `${count} senders use ${group} port ${port}, so receivers get their packets mixed: ${who}. Give all but one ${move}.`;
    case 'source': {
      const sources = [...new Set(streamsOn(lease as Lease, address).map(({ source = '' }) => source))];
      return `${group} is leased to ${holderText(lease as Lease)} with the source ${listed(sources, sources.length)}, but is sent to by ${who}. Give ${count > 1 ? 'each' : 'that'} sender ${move}, or correct the lease with "mascctl lease edit".`;
    }
    case 'ethernet': {
      const groups = parties.map(
        (party) => `${formatAddress(party.address)} ${party.witness ? 'of' : 'leased to'} ${userOf(party)}`,
      );
      return `${count} groups have the Ethernet address ${formatEthernet(address)}, so a switch may send all to the receivers of any: ${listed(groups, count)}. Move all but one to ${move}.`;
    }
  }
}
