// The standing problems of the MASC node: their severities, and the checks that find them in the node's state.
import { overlaps } from '../../../address/prefix.js';
import { formatDomain, formatPrefix } from '../../../address/text.js';
import { patience } from '../../../masc/settings.js';
import type { Storage } from '../../../masc/storage.js';
import { causeOf } from '../../../system/errors.js';
import type { Seconds } from '../../../time/clock.js';
import { DAY } from '../../../time/duration.js';
import { timeJson } from '../../../time/json.js';
import { lasting, type Problem } from '../../host/problems.js';
import type { Daemon } from '../../host/service.js';

/**
 * How long a condition must last before it is reported as a problem. Conditions such as a missing session are normal
 * for a short time after this node or a peer starts.
 */
const GRACE: Seconds = 30;

export const MASC_PROBLEMS = {
  clock: 'critical',
  'peer-clock': 'warning',
  pools: 'critical',
  'waiting-period': 'warning',
  'duplicate-identity': 'critical',
  shares: 'critical',
  database: 'critical',
  refused: 'critical',
  unheard: 'warning',
  undefended: 'critical',
  flood: 'warning',
  'children-unheard': 'warning',
  'pool-missing': 'critical',
  unconfirmed: 'warning',
  storage: 'critical',
  certificate: 'critical',
  'certificate-expiring': 'warning',
  'peer-down': 'warning',
  clash: 'critical',
  demand: 'warning',
  'prefix-expiring': 'critical',
  'leasing-held': 'critical',
} as const;

export type MascProblem = Problem<keyof typeof MASC_PROBLEMS>;

/**
 * Returns a function that lists the problems that show in the node's state but that the node does not report itself.
 */
export function stateProblems({ node, clock }: Pick<Daemon, 'node' | 'clock'>): () => MascProblem[] {
  const afterGrace = (kind: MascProblem['kind'], read: () => Omit<Problem, 'kind'>[]) =>
    lasting(clock, GRACE, () => read().map((problem) => ({ ...problem, kind })));

  const peersDown = afterGrace('peer-down', () =>
    node.peers().flatMap(({ settings: { name, address }, state, disabled, lastError }) => {
      if (state === 'established') return [];
      const peer = name ? `${name} (${address})` : address;
      const text = disabled
        ? `Peer ${peer} is disabled. Run "mascctl peer enable ${address}", or take it out of the config.`
        : `There is no session with peer ${peer}${lastError ? `: ${lastError.text}` : ''}. See "mascctl show peers ${address}".`;
      return { subject: address, text };
    }),
  );

  const clash = (): MascProblem[] => {
    const clashes = node.clashes();
    const [first] = clashes;
    if (!first) return [];
    const more = clashes.length > 1 ? `, one of ${clashes.length} clashes` : '';
    const text = `Domain ${formatDomain(first.domain)} also holds ${formatPrefix(first)}${more}. See "mascctl show clashes".`;
    return [{ kind: 'clash', subject: '', text }];
  };

  // A wish for space that is not met raises the problem `demand` only if its cause is one of `causes`. The other causes
  // pass by themselves, or are reported as problems of another kind.
  const unmet = (...causes: string[]): Problem<'demand'>[] =>
    node.status().shortfalls.some(({ cause }) => causes.includes(cause)) ? [UNMET] : [];
  const waiting = lasting(clock, GRACE, () => unmet('no-parent', 'hinted', 'no-space', 'denied'));
  const demand = (): MascProblem[] => [...waiting(), ...unmet('no-space', 'denied')].slice(0, 1);

  const expiring = afterGrace('prefix-expiring', () => {
    const { managed, local, pending } = node.addressSets();
    const now = clock.wall();
    const [first] = [...managed, ...local]
      .filter(
        ({ deprecated, since, expires }) =>
          !deprecated && expires - now < Math.min(DAY, (expires - since) / 10),
      )
      .filter(
        (held) =>
          !pending.some((own) => !own.blocked && now + own.wonIn <= held.expires && overlaps(own, held)),
      )
      .sort((a, b) => a.expires - b.expires);
    if (!first) return [];
    const text = `${formatPrefix(first)} has not been renewed, and expires on ${timeJson(first.expires)}. See "mascctl show prefixes".`;
    return [{ subject: '', text }];
  });

  const leasingHeld = afterGrace('leasing-held', () => {
    const { obstacle } = node;
    // Leasing also stops if the clock may be wrong, or if another node could lease the same addresses. Each of those is
    // already reported as a problem of its own.
    if (obstacle?.stops !== 'new' || node.problems().some(({ text }) => text === obstacle.text)) return [];
    return [{ subject: '', text: `No new lease is granted. ${obstacle.text} See "mascctl show peers".` }];
  });

  return () => [peersDown, clash, demand, expiring, leasingHeld].flatMap((read) => read());
}

const UNMET: Problem<'demand'> = {
  kind: 'demand',
  text: 'Some demand cannot be met. "No room" and "Wanted" in "mascctl show status" say which, and why.',
};

/**
 * Returns a function that lists why claims remain unconfirmed under `win-by: confirmation`. A cause is listed only once
 * it has lasted longer than a peer needs to reconnect.
 */
export function unconfirmed(daemon: Pick<Daemon, 'config' | 'node' | 'clock'>): () => MascProblem[] {
  return lasting(
    daemon.clock,
    () => patience(daemon.config.masc.timers),
    () => {
      const pending = daemon.config.masc.winBy === 'confirmation' ? daemon.node.addressSets().pending : [];
      return [...new Set(pending.flatMap(({ awaiting = [] }) => awaiting))].map(
        (cause): MascProblem => ({
          kind: 'unconfirmed',
          text: `A claim cannot be won until it is confirmed, and ${cause}. Mend or upgrade that node, or take it out of its peers' configs if it is gone for good.`,
        }),
      );
    },
  );
}

/** Wraps the node's storage, so that a failed write is reported as a problem until the next snapshot has been saved. */
export function watchedStorage(storage: Storage): Storage & { problems(): MascProblem[] } {
  let standing: Problem<'storage'>[] = [];
  const attempt = (write: () => void): void => {
    try {
      write();
    } catch (error) {
      const text = `The state cannot be saved, so nothing new is announced: ${causeOf(error)}. Make room in state-dir, or mend its disk.`;
      standing = [{ kind: 'storage', subject: '', text }];
      throw error;
    }
  };
  return {
    load: () => storage.load(),
    loadHeard: () => storage.loadHeard(),
    save(snapshot) {
      attempt(() => storage.save(snapshot));
      standing = [];
    },
    saveHeard: (batches, replaces) => attempt(() => storage.saveHeard(batches, replaces)),
    problems: () => standing,
  };
}
