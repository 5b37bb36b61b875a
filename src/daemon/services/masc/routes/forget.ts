import type { Identifier } from '../../../../address/identifier.js';
import { formatDomain, formatPrefix } from '../../../../address/text.js';
import { count } from '../../../../address/words.js';
import type { MascNode } from '../../../../masc/node.js';
import { Refusal } from '../../../host/api/request.js';
import type { Handler } from '../../../host/api/router.js';
import type { Daemon } from '../../../host/service.js';
import { domainJson } from '../json.js';

/**
 * How long to wait for other nodes to say whether the domain that is to be forgotten is still connected to them. The
 * wait must be well below mascctl's own timeout.
 */
const SEEK_SECONDS = 5;
const MOST_LOGGED = 100;

export function forget({ node, events }: Daemon): Handler<'POST /v1/forget'> {
  return async ({ domain, dryRun = false }, { by }) => {
    // A dry run comes first, so that the other nodes are not asked about a domain that this node itself refuses to
    // forget.
    node.forget(domain, true);
    await refuseIfConnectedElsewhere(node, domain);
    const freed = node.forget(domain, dryRun);
    const [held, lapsed] = [freed.held.map(formatPrefix), freed.lapsed.map(formatPrefix)];
    if (!dryRun) {
      const what = `${count(held.length, 'held prefix', 'held prefixes')} and ${lapsed.length} lapsed`;
      events.emit({
        kind: 'report',
        name: 'domain-forgotten',
        level: 'warn',
        text: `Domain ${formatDomain(domain)} was forgotten by ${by}, which frees ${what}`,
        fields: {
          domain: domainJson(domain),
          by,
          held: held.slice(0, MOST_LOGGED),
          lapsed: lapsed.slice(0, MOST_LOGGED),
        },
      });
    }
    return { domain: domainJson(domain), forgotten: !dryRun, held, lapsed, unheard: freed.wasAwaited };
  };
}

/**
 * Rejects if another node has a session with the domain that is to be forgotten. It also rejects if a node does not
 * answer in time, because that node may have such a session.
 */
function refuseIfConnectedElsewhere(node: MascNode, domain: Identifier): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  return new Promise<void>((resolve, reject) => {
    const silence =
      `a peer did not say within ${SEEK_SECONDS} s whether domain ${formatDomain(domain)} is connected elsewhere, ` +
      'so nothing was changed; see "mascctl show peers", and try again';
    timer = setTimeout(() => reject(new Refusal(503, silence)), SEEK_SECONDS * 1000).unref();
    node.seek(domain, (refusal) => (refusal === undefined ? resolve() : reject(new Refusal(409, refusal))));
  }).finally(() => clearTimeout(timer));
}
