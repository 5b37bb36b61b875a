// Moves a sender to other groups at an operator's request. The order of the steps makes a crash harmless at any
// point:
// 1. One transaction leases the new groups, keeps the old ones leased, and labels the lease as being in a move.
// 2. The new groups are written to the sender, and then to its receivers.
// 3. The label is removed if no receiver failed, and the old groups are released once nothing can be on them.
// A repeated request resumes an unfinished move where it stopped.
import type { Address } from '../address/address.js';
import { contains, type Range } from '../address/range.js';
import { formatAddress } from '../address/text.js';
import { count } from '../address/words.js';
import { isAllowed } from './choice.js';
import {
  type Constraint,
  type Endpoint,
  foreignChange,
  type Groups,
  isAt,
  readConstraints,
} from './connection.js';
import type { Controller } from './controller.js';
import { NmosError } from './error.js';
import { type Inventory, nameOf, type TrackedSender, titleOf } from './inventory.js';
import { joinedGroups, type Listener, survey, type VacatedGroups, vacatedGroups } from './listeners.js';
import { CONTESTED_LABEL, type DesiredGroups, listOf } from './policy.js';
import { moveReceivers } from './receivers.js';
import type { Sender } from './resources.js';
import { LABELS, packGroups, record, releaseFormer } from './sender-leases.js';
import { type ConnectionClient, MOVE_PATIENCE } from './write.js';

const MAX_CANDIDATES = 10;

export interface Move {
  readonly sender: Sender;
  readonly isOn: boolean;
  readonly legs: readonly { readonly from?: Address; readonly to?: Address; readonly within?: Range }[];
  readonly listeners: readonly Listener[];
  readonly warnings: readonly string[];
}

interface Plan extends Move {
  readonly remote: ConnectionClient;
  readonly active: Endpoint;
  readonly constraints: readonly Constraint[];
  readonly desired: DesiredGroups;
  readonly left: VacatedGroups;
}

/**
 * Sums up everything that an operator agrees to in a preview, so that the move can be refused if any of it has
 * changed.
 */
export function gistOf({ sender, isOn, legs, listeners }: Move): string {
  const groups = legs.map(({ from, to, within }) => [from, to, within?.first, within?.last].join());
  return JSON.stringify([
    sender.id,
    isOn,
    groups,
    listeners.map(({ receiver, by, result }) => [receiver.id, by, result]),
  ]);
}

export async function previewMove(controller: Controller, text: string): Promise<Move> {
  const tracked = find(controller, text);
  return controller.exclusively(tracked, () => planMove(controller, tracked));
}

export async function makeMove(
  controller: Controller,
  text: string,
  isAgreed: (move: Move) => boolean,
  by: string,
): Promise<Move> {
  const { inventory, reconciler } = controller;
  const tracked = find(controller, text);
  return controller.exclusively(tracked, async () => {
    const plan = await planMove(controller, tracked);
    if (!isAgreed(plan))
      throw new NmosError(
        'refused',
        'the sender or its receivers are not as in that preview, so nothing was changed; look at a new one',
      );
    const { remote, active, desired, constraints, left } = plan;
    const groups = await reconciler.transact((transaction) => {
      const { own, legs } = inventory.situationOf(tracked);
      if (String(desiredGroupsFor(inventory, tracked, constraints)) !== String(desired))
        throw new NmosError(
          'refused',
          'its lease has just changed, so nothing was done; look at a new preview',
        );
      const old = legs.flatMap(({ ownership, group }) => (ownership === 'free' ? (group ?? []) : []));
      const hold = [...old, ...(own?.groups.filter((group) => group !== undefined) ?? [])];
      const from = isUnderway(active, desired) ? own?.movedFrom : legs.map(({ group }) => group);
      const labels = { [CONTESTED_LABEL]: undefined, [LABELS.movedFrom]: packGroups(from ?? []) };
      return reconciler.provide(transaction, tracked, desired, constraints, { hold, labels });
    });
    Object.assign(tracked, { writes: [], rest: undefined });

    const unfinished = `Its lease has ${listOf(groups)}, and no receiver was changed. Ask again to finish the move`;
    const isThere = await reconciler
      .write(tracked, remote, groups, () => true, MOVE_PATIENCE)
      .catch((error) => {
        throw error instanceof NmosError
          ? new NmosError(error.fault, `the sender was not moved: ${error.message}. ${unfinished}`)
          : error;
      });
    if (!isThere)
      throw new NmosError(
        'device',
        `the sender accepted the change, but its active parameters do not show it. ${unfinished}`,
      );
    inventory.host.emit({
      kind: 'moved',
      ...tracked.sender,
      groups: groups.filter((group) => group !== undefined),
      by,
    });

    const listeners = await moveReceivers(inventory, tracked, plan.listeners, left, groups);
    const legs = plan.legs.map(({ from }, leg) => ({ from, to: groups[leg] }));
    return { ...plan, legs, listeners, warnings: await finish(controller, tracked, listeners) };
  });
}

/**
 * Finds the sender that an operator means. The text is tried as an ID, then as a label, and then as the name of a
 * lease.
 */
function find(controller: Controller, text: string): TrackedSender {
  const all = controller.list();
  const found = [
    all.filter(({ id }) => id === text.toLowerCase()),
    all.filter(({ label }) => label === text),
    all.filter(({ lease }) => lease === text),
  ].find((senders) => senders.length > 0);
  const quoted = JSON.stringify(text);
  if (!found)
    throw new NmosError(
      'unknown',
      `no sender has the ID, label or lease ${quoted}; see "mascctl show senders"`,
    );
  if (found.length > 1) {
    const candidates = found
      .slice(0, MAX_CANDIDATES)
      .map(({ id, device, state }) => `${id} (${device || state})`);
    const more = found.length > MAX_CANDIDATES ? ', ...' : '';
    throw new NmosError(
      'refused',
      `${found.length} senders are called ${quoted}; give an ID: ${candidates.join(', ')}${more}`,
    );
  }
  const tracked = controller.inventory.tracked.get(found[0]?.id ?? '');
  if (!tracked || tracked.goneAt !== undefined)
    throw new NmosError('refused', `${quoted} is missing from the registries`);
  return tracked;
}

const isUnderway = (active: Endpoint, desired: DesiredGroups): boolean =>
  !desired.includes('new') && isAt(active, desired as Groups);

/**
 * Decides the group to which a move takes each leg. A sender that is not on its leased groups, or is in an unfinished
 * move, goes to its leased groups, except that one which it can no longer use is replaced. A sender that is already on
 * all of them gets new ones.
 */
function desiredGroupsFor(
  inventory: Inventory,
  tracked: TrackedSender,
  constraints: readonly Constraint[],
): DesiredGroups {
  const { own, legs } = inventory.situationOf(tracked);
  // A sender is settled, and so gets new groups, if no move is unfinished and every leg is on its leased group. Where
  // the sender's own lease has no group for a leg, a group in an operator's lease counts too.
  const isSettled =
    !own?.movedFrom &&
    legs.every(({ group, ownership }, leg) =>
      own?.groups[leg] === undefined ? ownership === 'planned' : group === own.groups[leg],
    );
  return legs.map(({ group: now }, leg) => {
    const group = own?.groups[leg];
    if (group === undefined || isSettled || !inventory.host.leases.isLeasable(group)) return 'new';
    const isSquatted = group !== now && inventory.rivalOf(tracked, { group })?.isLive;
    return !isSquatted && isAllowed(inventory.host, constraints[leg] ?? {}, group) ? group : 'new';
  });
}

async function planMove({ inventory, initialScan }: Controller, tracked: TrackedSender): Promise<Plan> {
  const { sender } = tracked;
  const refuse = (why: string): never => {
    throw new NmosError('refused', `${titleOf(sender)} cannot be moved: ${why}`);
  };
  if (inventory.settings.mode !== 'assign')
    refuse(`nmos.mode is ${inventory.settings.mode}, and only assign writes to devices`);
  const remote = inventory.remote('senders', sender) ?? refuse('it has no Connection API');
  const { active, staged } = await remote.both();
  tracked.isWritable = true;
  inventory.see(tracked, active);
  const { own, legs: placed } = inventory.situationOf(tracked);
  const other = active.legs.find((leg) => leg.other !== undefined)?.other;
  if (other) refuse(`it sends to ${other}, which is no group`);
  const foreign = foreignChange(active, staged, own?.groups ?? []);
  if (foreign) refuse(foreign);
  const constraints = readConstraints((await remote.get('constraints')).json, active.legs.length);
  const desired = desiredGroupsFor(inventory, tracked, constraints);
  const awaited = desired.includes('new') && initialScan.awaitedBy(sender);
  if (awaited) refuse(`mascd is waiting for ${awaited}`);

  const current = active.legs.map(({ group }) => group);
  const left = vacatedGroups(desired, current, own?.movedFrom ?? [], own?.groups ?? []);
  const { listeners, unread } = await survey(inventory, tracked, left);

  const from = isUnderway(active, desired) ? (own?.movedFrom ?? current) : current;
  const legs = desired.map((wanted, leg) =>
    wanted === 'new'
      ? { from: from[leg], within: inventory.rangeOf(tracked, leg) }
      : { from: from[leg], to: wanted },
  );
  const warnings = [
    isUnderway(active, desired) &&
      'The sender is on its new groups already, and is not written to. This finishes its move.',
    ...placed.map(
      ({ ownership, holder, group }) =>
        (ownership === 'planned' || ownership === 'elsewhere') &&
        `${formatAddress(group as Address)} belongs to ${holder}, which is not changed. The sender leaves it.`,
    ),
    legs.some(({ to }, leg) => {
      const range = inventory.rangeOf(tracked, leg);
      return to !== undefined && range && !contains(range, to);
    }) && 'Its leased groups are outside its ranges. A second move gives it new ones.',
    unread > 0 && `${count(unread, 'other receiver')} cannot be read, and may be set to its groups.`,
    'Receivers outside NMOS cannot be seen, and stay on the old groups.',
  ].filter((warning) => typeof warning === 'string');
  return { sender, isOn: active.isOn, legs, listeners, warnings, remote, active, constraints, desired, left };
}

/**
 * Ends a move, and returns warnings about what the operator has left to do. It reads the receivers again before it
 * releases the old groups, since one may have joined them during the move.
 */
async function finish(
  { inventory, reconciler }: Controller,
  tracked: TrackedSender,
  moved: readonly Listener[],
): Promise<string[]> {
  const { id } = tracked.sender;
  const joined = await joinedGroups(inventory, tracked);
  const hasFailed = moved.some(({ result }) => result === 'failed');
  try {
    if (!hasFailed)
      await reconciler.transact((transaction) => {
        const { own } = inventory.situationOf(tracked);
        if (own)
          record(transaction, inventory.infoOf(tracked), {
            groups: own.groups,
            labels: { [LABELS.movedFrom]: undefined },
          });
        // The old groups stay leased while a receiver is on one of them, unless another sender is on that group too.
        // That sender should be able to lease the group and keep the receiver.
        const isBusy = inventory
          .lease(id, 'former')
          ?.addresses.some((group) => joined?.has(group) && !inventory.isUsed(group));
        if (joined && !isBusy) releaseFormer(transaction, id);
      });
  } catch (error) {
    return [`The end of the move could not be recorded: ${(error as Error).message}. Ask again.`];
  }
  const former = inventory.lease(id, 'former');
  return [
    hasFailed && 'Not every receiver was moved. Fix the cause and ask again, which finishes this move.',
    former &&
      `The old groups stay leased as ${nameOf(former)}, since a receiver may be on them. Release that lease once no receiver is.`,
  ].filter((warning) => typeof warning === 'string');
}
