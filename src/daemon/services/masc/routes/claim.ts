import { widthOf } from '../../../../address/address.js';
import { MULTICAST, overlaps, type Prefix } from '../../../../address/prefix.js';
import { formatPrefix } from '../../../../address/text.js';
import type { Input } from '../../../../api/types.js';
import { rangeOf } from '../../../../masc/demand.js';
import type { Demand } from '../../../../masc/settings.js';
import { Refusal } from '../../../host/api/request.js';
import type { Handler } from '../../../host/api/router.js';
import type { Daemon } from '../../../host/service.js';
import { demandJson, prefixesJson } from '../json.js';

export function claim(daemon: Daemon): Handler<'POST /v1/claim'> {
  const { node } = daemon;
  return (input) => {
    const demand = toDemand(input);
    const before = node.status().demand.length;
    node.claim(demand);

    const range = rangeOf(demand);
    const { shortfalls, demand: after } = node.status();
    const sets = node.addressSets();
    const { winBy, timers } = daemon.config.masc;
    const { suspended, pending, unmet } = prefixesJson(
      {
        ...sets,
        suspended: sets.suspended.filter((own) => overlaps(own, range)),
        pending: sets.pending.filter((own) => own.kind !== 'renewal' && overlaps(own, range)),
      },
      shortfalls.filter(({ within }) => overlaps(within, range)),
      winBy,
    );
    return {
      demand: demandJson(demand),
      added: after.length > before,
      winBy,
      waitingPeriod: timers.waitingPeriod,
      suspended,
      pending,
      unmet,
    };
  };
}

export function unclaim({ node }: Daemon): Handler<'POST /v1/unclaim'> {
  return (input) => {
    node.unclaim(toDemand(input));
    return { demand: node.status().demand.map(demandJson) };
  };
}

function toDemand({ size, prefix, within, for: purpose }: Input<'POST /v1/claim'>): Demand {
  if (prefix && !size) {
    if (within) throw new Refusal(400, '"within" goes with a size, not with a prefix');
    return { prefix, purpose };
  }
  if (prefix || !size) throw new Refusal(400, 'expected either "size" or "prefix"');
  const range = within ?? MULTICAST[4];
  return { addresses: addressesIn(size, range), within: range, purpose };
}

function addressesIn(size: string, range: Prefix): number {
  if (!size.startsWith('/')) return Number(size);
  const length = Number(size.slice(1));
  const width = widthOf(range.address);
  if (length >= range.length && length <= width) return 2 ** (width - length);
  const advice = width === 32 && length > 32 ? '; for IPv6, name a range with "within"' : '';
  throw new Refusal(
    400,
    `expected /${range.length} to /${width} in ${formatPrefix(range)}, got ${size}${advice}`,
  );
}
