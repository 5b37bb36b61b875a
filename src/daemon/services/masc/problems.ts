// The problems that follow from the state of the node and of the daemon itself.
import { overlaps } from '../../../address/prefix.js';
import { formatDomain, formatPrefix } from '../../../address/text.js';
import type { Storage } from '../../../masc/storage.js';
import { causeOf } from '../../../system/errors.js';
import type { Seconds } from '../../../time/clock.js';
import { DAY } from '../../../time/duration.js';
import { timeJson } from '../../../time/json.js';
import { lasting, type Problem, type Problems } from '../../host/problems.js';
import type { Daemon } from '../../host/service.js';

/** For what every start goes through, and what a peer's restart causes. */
const GRACE: Seconds = 30;

export function watchNode({ node, clock, problems }: Pick<Daemon, 'node' | 'clock' | 'problems'>): void {
  const addLasting = (kind: string, read: () => Omit<Problem, 'kind'>[]): void =>
    problems.add(
      [kind],
      lasting(clock, GRACE, () => read().map((problem) => ({ ...problem, kind }))),
    );

  addLasting('peer-down', () =>
    node.peers().flatMap(({ settings: { name, address }, state, disabled, lastError }) => {
      if (state === 'established') return [];
      const peer = name ? `${name} (${address})` : address;
      const text = disabled
        ? `Peer ${peer} is disabled. Run "mascctl peer enable ${address}", or take it out of the config.`
        : `There is no session with peer ${peer}${lastError ? `: ${lastError.text}` : ''}. See "mascctl show peers ${address}".`;
      return { subject: address, text };
    }),
  );

  problems.add(['clash'], () => {
    const clashes = node.clashes();
    const [first] = clashes;
    if (!first) return [];
    const more = clashes.length > 1 ? `, one of ${clashes.length} clashes` : '';
    const text = `Domain ${formatDomain(first.domain)} also holds ${formatPrefix(first)}${more}. See "mascctl show clashes".`;
    return [{ kind: 'clash', subject: '', text }];
  });

  // The other causes pass by themselves, or are problems of their own.
  const unmet = (...causes: string[]): Problem<'demand'>[] =>
    node.status().shortfalls.some(({ cause }) => causes.includes(cause)) ? [UNMET] : [];
  const waiting = lasting(clock, GRACE, () => unmet('no-parent', 'hinted', 'no-space', 'denied'));
  problems.add(['demand'], () => [...waiting(), ...unmet('no-space', 'denied')].slice(0, 1));

  addLasting('prefix-expiring', () => {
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

  addLasting('leasing-held', () => {
    const { obstacle } = node;
    // A doubted clock and a rival are problems already.
    if (obstacle?.stops !== 'new' || node.problems().some(({ text }) => text === obstacle.text)) return [];
    return [{ subject: '', text: `No new lease is granted. ${obstacle.text} See "mascctl show peers".` }];
  });
}

const UNMET: Problem<'demand'> = {
  kind: 'demand',
  text: 'Some demand cannot be met. "No room" and "Wanted" in "mascctl show status" say which, and why.',
};

export function watchReloads({ events, problems }: Pick<Daemon, 'events' | 'problems'>): void {
  let standing: Problem<'reload'>[] = [];
  problems.add(['reload'], () => standing);
  events.subscribe((event) => {
    if (event.kind === 'reloaded') standing = [];
    if (event.kind !== 'reload-failed') return;
    const text = `The last reload failed, so the old config runs on. Mend the file, and reload: ${event.error.replace(/\s*\n\s*/g, '; ')}`;
    standing = [{ kind: 'reload', text }];
  });
}

/** As for the node, a failure stands until a snapshot is saved. The node needs this before there is a list to add to. */
export function watchedStorage(storage: Storage): Storage & { reportTo(problems: Problems): void } {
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
    reportTo: (problems) => problems.add(['storage'], () => standing),
  };
}
