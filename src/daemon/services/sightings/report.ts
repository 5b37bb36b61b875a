import type { Address } from '../../../address/address.js';
import { isMulticast, prefixAt } from '../../../address/prefix.js';
import { canonicalHost, ParseError, parseAddress } from '../../../address/text.js';
import { LIMITS, whyIgnored } from '../../../sightings/table.js';
import { MINUTE } from '../../../time/duration.js';
import { each } from '../../../time/slices.js';
import { Refusal } from '../../host/api/request.js';
import type { Handler } from '../../host/api/router.js';
import type { Daemon } from '../../host/service.js';

/**
 * How long a script's report that a group is in use lasts by default. It is long enough for a script that runs every
 * five minutes to fail twice.
 */
const LIFETIME = 15 * MINUTE;
const MOST_REASONS = 20;
/** The ways in which routers write "any source" in their multicast tables. */
const ANY_SOURCE = new Set(['', '*', '0.0.0.0', '::']);
/** Matches an Ethernet address, by which a bridge lists the multicast groups that are not IP groups. */
const ETHERNET = /^([0-9a-f]{2}:){5}[0-9a-f]{2}$/i;

/**
 * Marks an entry of a switch's table that mascd has no use for. The entry is skipped, but does not count as an error of
 * the script that sent it.
 */
class IgnoredEntry extends ParseError {}

function groupOf(text: string): Address {
  if (ETHERNET.test(text)) throw new IgnoredEntry(`${text} is an Ethernet address`);
  const address = parseAddress(text);
  const why = whyIgnored(address);
  if (why) throw new (isMulticast(prefixAt(address)) ? IgnoredEntry : ParseError)(`${text.trim()} ${why}`);
  return address;
}

function sourceOf(text: string): string | undefined {
  if (ANY_SOURCE.has(text.trim())) return undefined;
  const host = canonicalHost(text);
  if (/^(22[4-9]\.|23\d\.|ff[0-9a-f]{2}:)/.test(host))
    throw new ParseError(`the source ${host} is a multicast address`);
  return host;
}

export function reportHandler({ sightings, conflicts, leases }: Daemon): Handler<'POST /v1/sightings'> {
  return async ({ sightings: entries, where, lifetime = LIFETIME }, { by }) => {
    const answer = { accepted: 0, leftOut: 0, skipped: 0, reasons: [] as string[] };
    let faults = 0;
    const pace = leases.pace();
    await pace.run(
      each(entries.entries(), ([index, entry]) => {
        try {
          const seen = {
            address: groupOf(entry.address),
            port: entry.port || undefined,
            source: sourceOf(entry.source ?? ''),
            name: entry.name ?? undefined,
            where: entry.where ?? where,
            isRemote: entry.remote ?? undefined,
          };
          const key = `${seen.address} ${seen.port} ${seen.source?.slice(0, 64)}`;
          answer[
            sightings.report({ via: 'api', reporter: by, key }, [seen], lifetime) ? 'accepted' : 'leftOut'
          ]++;
        } catch (error) {
          if (!(error instanceof ParseError)) throw error;
          if (!(error instanceof IgnoredEntry)) faults++;
          if (answer.skipped++ < MOST_REASONS)
            answer.reasons.push(`sightings.${index}: ${error.message.slice(0, 200)}`);
        }
      }),
    );
    if (faults > 0 && faults === entries.length) throw new Refusal(400, answer.reasons.join('; '));
    if (answer.leftOut > 0)
      answer.reasons.push(
        `the table holds ${LIMITS.api.each} sightings of one caller, and ${LIMITS.api.all} of all callers`,
      );
    await pace.run(conflicts.update());
    return answer;
  };
}
