// The operator's `forget` command, which frees the space of a domain that is gone for good.

import type { Identifier } from '../address/identifier.js';
import { MULTICAST } from '../address/prefix.js';
import { aggregate, without } from '../address/prefix-set.js';
import { formatDomain } from '../address/text.js';
import type { Context } from './claims/context.js';
import { CommandError, requireSaved } from './command-error.js';
import type { Holdings } from './holding/holdings.js';
import { arbitrated, revocationTime, usesOf } from './holding/revocations.js';
import { peerName, TLD_ID } from './settings.js';
import type { Forgotten } from './views.js';
import { Role } from './wire/claim.js';

/**
 * Takes away what `domain` holds or has let lapse, in the pools and in the space that this domain offers its children.
 * The revocations take effect at the next review, which the caller runs.
 */
export function forget(context: Context, holdings: Holdings, domain: Identifier, dryRun: boolean): Forgotten {
  const { clock, lapses } = context;
  checkMayForget(context, domain);
  const uses = arbitrated(context).map((space) => usesOf(context, space, domain));
  const held = aggregate(uses.flatMap((use) => use.held));
  const lapsed = without(aggregate(uses.flatMap((use) => use.lapsed)), held);
  const wasAwaited = holdings.recovery.amnesia.unheard.includes(domain);
  if (held.length + lapsed.length === 0 && !wasAwaited) checkKnown(context, domain);
  if (dryRun) return { held, lapsed, wasAwaited };

  // A revocation cannot be taken back, so a trial save first makes sure that the disk can be written.
  requireSaved(holdings.journal, holdings.journal.save());
  for (const use of uses) {
    const time = revocationTime([...use.held, ...use.lapsed], clock.wall());
    for (const family of [MULTICAST[4], MULTICAST[6]])
      lapses.revoke({ ...family, parent: use.parent, domain, time });
  }
  holdings.timers.forgetRefusals();
  return { held, lapsed, wasAwaited };
}

/**
 * Refuses to forget a domain that is plainly not gone. It also refuses while the clock is in doubt, because the present
 * time decides which of the domain's claims are ended.
 */
function checkMayForget({ settings, clock, flooding }: Context, domain: Identifier): void {
  const name = `domain ${formatDomain(domain)}`;
  if (domain === settings.domain) throw new CommandError('invalid', `${name} is this node's own domain`);
  const session = [...flooding.sessions].find(({ peer }) => peer.domain === domain);
  if (session)
    throw new CommandError(
      'conflict',
      `${name} is not gone: peer ${peerName(session.peer)} has a session with this node`,
    );
  if (clock.doubt)
    throw new CommandError(
      'conflict',
      `the clock may be wrong: ${clock.doubt}; set it, or run "mascctl trust clock"`,
    );
}

/**
 * Refuses to forget a domain that has nothing to free here: its ID is most likely mistyped, or it is another parent's
 * child.
 */
function checkKnown({ settings, spaces, lapses }: Context, domain: Identifier): void {
  const name = `domain ${formatDomain(domain)}`;
  const above = spaces.upper.find(
    (space) =>
      space.claims.of(domain).size > 0 || lapses.in(space)?.lapses.some((lapse) => lapse.domain === domain),
  );
  if (above && above.parent !== TLD_ID)
    throw new CommandError(
      'invalid',
      `${name} has its space from domain ${formatDomain(above.parent)}; run the command on a node of that domain`,
    );
  if (!settings.peers.some((peer) => peer.domain === domain && peer.localRole !== Role.CHILD))
    throw new CommandError(
      'not-found',
      `${name} holds nothing here, and has let nothing lapse; see "mascctl map"`,
    );
}
