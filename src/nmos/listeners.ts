// Finds a sender's listeners, which are the receivers that are set to its groups. IS-04 names no sender for a
// receiver that is switched off or was connected by address, so each receiver's IS-05 `active` is read.
import type { Address } from '../address/address.js';
import { KeyedQueue } from '../time/task-queue.js';
import { type Endpoint, foreignChange, type Groups } from './connection.js';
import { NmosError } from './error.js';
import type { Inventory, TrackedSender } from './inventory.js';
import type { Receiver } from './resources.js';
import type { ConnectionClient } from './write.js';

/**
 * Maps each group that a sender is leaving to the indexes of the legs that had it. Two legs may share a group and
 * differ in source.
 */
export type VacatedGroups = ReadonlyMap<Address, readonly number[]>;

export interface Listener {
  readonly receiver: Receiver;
  readonly by: 'subscription' | 'address';
  /** Whether the receiver is switched on (`master_enable`). It is undefined if the receiver could not be read. */
  readonly isOn?: boolean;
  readonly result?: 'moved' | 'left' | 'failed';
  readonly reason?: string;
}

export interface Survey {
  readonly listeners: readonly Listener[];
  /** The number of receivers that could not be read and name no sender, and so might be set to any group. */
  readonly unread: number;
}

export type Connection = Pick<Endpoint, 'isOn' | 'legs' | 'peer'>;

const keyOf = ({ receiver }: Listener): string => `${receiver.label}\n${receiver.id}`;
export const isAmong = (left: VacatedGroups, group: Address | undefined): boolean =>
  group !== undefined && left.has(group);

/**
 * Works out which groups a sender leaves by going to `desired`. Each of `origins` lists groups, by leg, that the
 * sender has or had. If several have the same group, the first decides its legs.
 */
export function vacatedGroups(desired: readonly unknown[], ...origins: Groups[]): VacatedGroups {
  const left = new Map<Address, number[]>();
  for (const groups of origins)
    for (const group of groups) {
      if (group === undefined || left.has(group)) continue;
      const legs = desired.flatMap((wanted, leg) =>
        groups[leg] === group && (wanted ?? group) !== group ? leg : [],
      );
      if (legs.length > 0) left.set(group, legs);
    }
  return left;
}

/** Runs `read` for a few receivers of each device at a time. A device that is silent once is not asked again. */
export async function readEach(
  inventory: Inventory,
  receivers: Iterable<Receiver>,
  read: (receiver: Receiver, remote: ConnectionClient) => Promise<void>,
  onFailure: (receiver: Receiver, error: NmosError) => void,
): Promise<void> {
  const queue = new KeyedQueue(4);
  const silent = new Map<string, NmosError>();
  const attempt = async (receiver: Receiver): Promise<void> => {
    try {
      const remote = inventory.remote('receivers', receiver);
      if (!remote) throw new NmosError('device', 'it has no Connection API');
      if (silent.has(receiver.deviceId)) throw silent.get(receiver.deviceId);
      await read(receiver, remote);
    } catch (error) {
      if (!(error instanceof NmosError)) throw error;
      if (error.isSilence) silent.set(receiver.deviceId, error);
      onFailure(receiver, error);
    }
  };
  const multicast = [...receivers].filter((receiver) => receiver.multicast);
  await Promise.all(multicast.map((receiver) => queue.run(receiver.deviceId, () => attempt(receiver))));
}

/**
 * Decides whether a receiver listens to this sender, and returns undefined if it does not. A receiver that is on the
 * sender's groups but must not be moved with it gets the result `left`.
 */
export function listenerOf(
  inventory: Inventory,
  tracked: TrackedSender,
  left: VacatedGroups,
  receiver: Receiver,
  { isOn, legs: all, peer }: Connection,
): Listener | undefined {
  if (peer === tracked.sender.id) return { receiver, by: 'subscription', isOn };
  const legs = all.filter(({ group }) => isAmong(left, group));
  if (legs.length === 0 || (peer !== undefined && inventory.isOnAny(peer, [...left.keys()])))
    return undefined;
  const listener = { receiver, by: 'address', isOn } as const;
  const sources = tracked.reading?.legs.map(({ source }) => source) ?? [];
  if (legs.every(({ source }) => source && !sources.includes(undefined) && !sources.includes(source)))
    return legs.some((leg) => inventory.rivalOf(tracked, leg))
      ? undefined
      : {
          ...listener,
          result: 'left',
          reason: `it takes only the source ${legs[0]?.source}, which is not this sender`,
        };
  // A receiver without a source filter may be listening to another sender on the same group. If the receiver is off,
  // even a sender that is off counts.
  const rival = legs
    .map((leg) => (leg.source ? undefined : inventory.rivalOf(tracked, leg)))
    .find((each) => each && (each.isLive || !isOn));
  return rival
    ? { ...listener, result: 'left', reason: `it may be listening to ${rival.label}, on the same group` }
    : listener;
}

/** Reads every receiver from its device, and returns the sender's listeners for a move. */
export async function survey(
  inventory: Inventory,
  tracked: TrackedSender,
  left: VacatedGroups,
): Promise<Survey> {
  const listeners: Listener[] = [];
  let unread = 0;
  await readEach(
    inventory,
    inventory.host.directory.receivers.values(),
    async (receiver, remote) => {
      const active = await remote.active();
      const listener = listenerOf(inventory, tracked, left, receiver, active);
      if (!listener) return;
      if (listener.result) return void listeners.push(listener);
      const { staged } = await remote.both();
      // A staged group that the sender has now is not reported as somebody else's change. Any other is, even if an
      // interrupted write of our own left it there, since the new groups are not known here.
      const reason = foreignChange(active, staged, tracked.reading?.legs.map(({ group }) => group) ?? []);
      listeners.push({ ...listener, reason });
    },
    (receiver, error) => {
      if (receiver.senderId === tracked.sender.id)
        listeners.push({ receiver, by: 'subscription', reason: `it cannot be read: ${error.message}` });
      else if (receiver.senderId === undefined) unread++;
    },
  );
  return { listeners: listeners.sort((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1)), unread };
}

/**
 * Returns every group that a receiver has active or staged, whether it is on or off. Returns undefined if a receiver
 * that might listen to this sender cannot be read.
 */
export async function joinedGroups(
  inventory: Inventory,
  { sender }: TrackedSender,
): Promise<Set<Address> | undefined> {
  const joined = new Set<Address>();
  let isComplete = true;
  await readEach(
    inventory,
    inventory.host.directory.receivers.values(),
    async (_, remote) => {
      const { active, staged } = await remote.both();
      for (const { group } of [...active.legs, ...staged.legs]) if (group !== undefined) joined.add(group);
    },
    ({ senderId = sender.id }) => {
      if (senderId === sender.id) isComplete = false;
    },
  );
  return isComplete ? joined : undefined;
}
