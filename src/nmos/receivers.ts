// A sender's receivers: finding them, and taking them along. IS-05 leaves them on the old groups by itself.
import type { Address } from '../address/address.js';
import { activation, type Endpoint, foreignChange, type Groups, regrouped } from './connection.js';
import { NmosError } from './error.js';
import { Lanes } from './lanes.js';
import type { Known, Plant } from './plant.js';
import type { Receiver } from './resources.js';
import { MOVE_PATIENCE, type Remote } from './write.js';

/** Each group that the sender leaves, and the leg that had it. */
export type Left = ReadonlyMap<Address, number>;

export interface Listener {
  readonly receiver: Receiver;
  readonly by: 'subscription' | 'address';
  readonly result?: 'moved' | 'left' | 'failed';
  readonly reason?: string;
}

export interface Survey {
  readonly listeners: readonly Listener[];
  /** Receivers that are on, and could be on any group. */
  readonly unread: number;
  /** The groups that receivers are on. */
  readonly joined: ReadonlySet<Address>;
}

const keyOf = ({ receiver }: Listener): string => `${receiver.label}\n${receiver.id}`;
const isAmong = (left: Left, group: Address | undefined): boolean => group !== undefined && left.has(group);

/** Reads every receiver that is on, since one that was connected by address shows only in its own `active`. */
export async function survey(plant: Plant, known: Known, left: Left): Promise<Survey> {
  const { id } = known.sender;
  const listeners: Listener[] = [];
  const joined = new Set<Address>();
  let unread = 0;
  const lanes = new Lanes(4);
  const silent = new Map<string, NmosError>();
  const sources = known.reading?.legs.map(({ source }) => source) ?? [];

  const look = async (receiver: Receiver): Promise<void> => {
    const { deviceId, senderId } = receiver;
    try {
      const remote = plant.remote('receivers', receiver);
      if (!remote) throw new NmosError('device', 'it has no Connection API');
      if (silent.has(deviceId)) throw silent.get(deviceId);
      const active = await remote.active();
      if (active.isOn) for (const { group } of active.legs) if (group !== undefined) joined.add(group);
      const by = active.peer === id ? 'subscription' : 'address';
      const legs = active.legs.filter(({ group }) => isAmong(left, group));
      if (by === 'address') {
        const isOthers = active.peer !== undefined && plant.isOnAny(active.peer, [...left.keys()]);
        const isFiltered = legs.every(
          ({ source }) => source && !sources.includes(undefined) && !sources.includes(source),
        );
        if (!active.isOn || isOthers || isFiltered) return;
        const rival = legs
          .map((leg) => (leg.source ? undefined : plant.rivalOf(known, leg)))
          .find((each) => each?.isLive);
        if (rival)
          return void listeners.push({
            receiver,
            by,
            result: 'left',
            reason: `it may be listening to ${rival.label}, on the same group`,
          });
      }
      const { staged } = await remote.both();
      // A write of our own that was cut short is told from others' only once the new groups are known.
      const reason = foreignChange(active, staged, known.reading?.legs.map(({ group }) => group) ?? []);
      listeners.push({ receiver, by, reason });
    } catch (error) {
      if (!(error instanceof NmosError)) throw error;
      if (error.isSilence) silent.set(deviceId, error);
      if (senderId === id)
        listeners.push({ receiver, by: 'subscription', reason: `it cannot be read: ${error.message}` });
      else if (senderId === undefined) unread++;
    }
  };
  const receivers = [...plant.host.directory.receivers.values()].filter(
    ({ active, senderId }) => active || senderId === id,
  );
  await Promise.all(receivers.map((receiver) => lanes.run(receiver.deviceId, () => look(receiver))));
  return { listeners: listeners.sort((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1)), unread, joined };
}

/** Moves the listeners to `groups`, where the sender is. */
export async function takeAlong(
  plant: Plant,
  known: Known,
  listeners: readonly Listener[],
  left: Left,
  groups: Groups,
): Promise<Listener[]> {
  const { id } = known.sender;
  const sdp = listeners.length > 0 ? await sdpOf(plant, known, groups) : undefined;
  const lanes = new Lanes(2);

  const move = async (listener: Listener, remote: Remote): Promise<Pick<Listener, 'result' | 'reason'>> => {
    const before = await remote.active();
    const isSubscribed = listener.by === 'subscription';
    if (isSubscribed && before.peer !== id)
      return { result: 'left', reason: 'it has gone to another sender' };
    const targetsOf = ({ legs }: Endpoint): Groups =>
      legs.map(({ group }) =>
        isAmong(left, group) ? groups[left.get(group as Address) as number] : undefined,
      );
    const targets = targetsOf(before);
    // A subscriber that has no group yet, as its sender had none, gets its first.
    const isBlank = isSubscribed && before.legs.every(({ group, other }) => (group ?? other) === undefined);
    if (!isBlank && targets.every((group) => group === undefined))
      return before.legs.some(({ group }) => group !== undefined && groups.includes(group))
        ? { result: 'moved', reason: 'it was there already' }
        : { result: 'left', reason: 'it is on none of the old groups' };
    const wanted = isBlank ? before.legs.map((_, leg) => groups[leg]) : targets;
    // An SDP sets the legs in order, which would rewire one that takes only the second, or has them crossed.
    const takesSdp =
      isSubscribed &&
      sdp !== undefined &&
      wanted.every((group, leg) => (group ?? groups[leg]) === groups[leg]);
    const after = await remote.write(
      wanted,
      (active) => {
        if (active.peer !== before.peer || String(targetsOf(active)) !== String(targets))
          throw new NmosError('refused', 'it changed just before the write');
        return takesSdp
          ? { ...activation(active), sender_id: id, transport_file: { type: 'application/sdp', data: sdp } }
          : regrouped(active, wanted);
      },
      MOVE_PATIENCE,
    );
    const isThere = after.legs.every(
      ({ group }, leg) => !isAmong(left, group) && (wanted[leg] ?? group) === group,
    );
    return isThere
      ? { result: 'moved', reason: undefined }
      : { result: 'failed', reason: 'it took the change, but does not show it' };
  };

  return Promise.all(
    listeners.map((listener) =>
      lanes.run(listener.receiver.deviceId, async (): Promise<Listener> => {
        if (listener.result) return listener;
        try {
          const remote = plant.remote('receivers', listener.receiver);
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

/** Undefined unless it has the new groups: a sender that is off may have none, and a slow one its old one. */
async function sdpOf(plant: Plant, { sender }: Known, groups: Groups): Promise<string | undefined> {
  try {
    const { text = '' } = (await plant.remote('senders', sender)?.get('transportfile')) ?? {};
    const named = plant.host.devices.legsOf(text).map(({ group }) => group);
    return String(named) === String(groups) ? text : undefined;
  } catch (error) {
    if (error instanceof NmosError) return undefined;
    throw error;
  }
}
