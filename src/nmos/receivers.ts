// Moves a sender's receivers to its new groups. IS-05 does not do that by itself: they would stay on the old groups.
import type { Address } from '../address/address.js';
import { KeyedQueue } from '../time/task-queue.js';
import { type Endpoint, type Groups, regrouped } from './connection.js';
import { NmosError } from './error.js';
import type { Inventory, TrackedSender } from './inventory.js';
import { isAmong, type Listener, type VacatedGroups } from './listeners.js';
import { regroupedSdp } from './transport-file.js';
import { type ConnectionClient, MOVE_PATIENCE } from './write.js';

type Result = Pick<Listener, 'result' | 'reason'>;

/**
 * Moves each of a sender's receivers (`listeners`) to `groups`, to which the sender has already moved, and returns them
 * with their results. A receiver that already has a result is not touched.
 */
export function moveReceivers(
  inventory: Inventory,
  tracked: TrackedSender,
  listeners: readonly Listener[],
  left: VacatedGroups,
  groups: Groups,
): Promise<Listener[]> {
  const queue = new KeyedQueue(2);

  /**
   * Returns the new group for a receiver's leg that is on `group`. If several of the sender's legs shared that group,
   * the source filter decides which is meant, and failing that the leg's index.
   */
  const targetOf = (group: Address | undefined, leg: number, source?: string): Address | undefined => {
    const had = (group !== undefined && left.get(group)) || [];
    const fitting = had.filter(
      (each) => source !== undefined && tracked.reading?.legs[each]?.source === source,
    );
    const among = fitting.length > 0 ? fitting : had;
    const chosen = among.includes(leg) ? leg : among[0];
    return chosen === undefined ? undefined : groups[chosen];
  };
  const targetsOf = ({ legs }: Endpoint): Groups =>
    legs.map(({ group, source }, leg) => targetOf(group, leg, source));

  const move = async (listener: Listener, remote: ConnectionClient): Promise<Result> => {
    const before = await remote.active();
    const isSubscribed = listener.by === 'subscription';
    if (isSubscribed && before.peer !== tracked.sender.id)
      return { result: 'left', reason: 'it has gone to another sender' };
    const targets = targetsOf(before);
    // A receiver that subscribed while its sender had no group has none itself, and now gets the sender's groups leg
    // by leg.
    const isBlank = isSubscribed && before.legs.every(({ group, other }) => (group ?? other) === undefined);
    if (!isBlank && targets.every((group) => group === undefined))
      return before.legs.some(({ group }) => group !== undefined && groups.includes(group))
        ? { result: 'moved', reason: 'it was already on the new groups' }
        : { result: 'left', reason: 'it is on none of the old groups' };
    const wanted = isBlank ? before.legs.map((_, leg) => groups[leg]) : targets;
    const sdp =
      before.file &&
      regroupedSdp(before.file, (group, media) =>
        isBlank && group === undefined ? groups[media] : targetOf(group, media),
      );
    const write = async (file?: string, reason?: string): Promise<Result> => {
      const after = await remote.write(
        wanted,
        (active, staged) => {
          const isSame = active.peer === before.peer && active.file === before.file;
          if (!isSame || String(targetsOf(active)) !== String(targets))
            throw new NmosError('refused', 'it changed just before the write');
          return regrouped(active, staged, wanted, file);
        },
        MOVE_PATIENCE,
      );
      return after.legs.every(({ group }, leg) =>
        wanted[leg] === undefined ? !isAmong(left, group) : wanted[leg] === group,
      )
        ? { result: 'moved', reason }
        : { result: 'failed', reason: 'it accepted the change, but its active parameters do not show it' };
    };
    if (!sdp) return write();
    return write(sdp).catch((error) => {
      // IS-05 has a receiver answer 500 to an SDP that it cannot use, and some answer 400.
      if (!(error instanceof NmosError) || (error.status !== 400 && error.status !== 500)) throw error;
      return write(
        undefined,
        `it refused the new SDP, so only its parameters have the new groups: ${error.message}`,
      );
    });
  };

  return Promise.all(
    listeners.map((listener) =>
      queue.run(listener.receiver.deviceId, async (): Promise<Listener> => {
        if (listener.result) return listener;
        try {
          const remote = inventory.remote('receivers', listener.receiver);
          if (!remote) throw new NmosError('device', 'it has no Connection API');
          return { ...listener, ...(await move(listener, remote)) };
        } catch (error) {
          if (!(error instanceof NmosError)) throw error;
          return { ...listener, result: 'failed', reason: error.message };
        }
      }),
    ),
  );
}
