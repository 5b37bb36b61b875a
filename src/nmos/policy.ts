// Decides what to do about one sender. The equipment is on air, so in every unclear case mascd writes nothing and
// reports the reason.
import type { Address } from '../address/address.js';
import { formatAddress } from '../address/text.js';
import type { LeaseState } from '../leases/lease.js';
import type { Seconds } from '../time/clock.js';
import type { Groups, Leg } from './connection.js';
import type { NmosSettings } from './settings.js';
import type { SenderState } from './states.js';

/**
 * Who owns the group that a leg is set to.
 * - `own`: The group is in this sender's own lease.
 * - `held`: It is in this sender's second lease, which holds the groups that it has left or strayed to.
 * - `planned`: It is in a lease that an operator made, or that the sender got by MADCAP.
 * - `disputed`: It is in a lease that an operator made for another source.
 * - `taken`: It is leased to another sender or to a MADCAP client.
 * - `free`: It is not leased, and this server can lease it.
 * - `elsewhere`: It is another server's to lease (leases.shares), or is in another domain's space.
 * - `outside`: It is in no space whose holder is known.
 */
export type Ownership = 'own' | 'held' | 'planned' | 'disputed' | 'taken' | 'free' | 'elsewhere' | 'outside';

export interface PlacedLeg extends Leg {
  /** Who owns the leg's group. It is undefined if the leg has no group. */
  readonly ownership?: Ownership;
  /** The lease, server or domain that owns the group, in words for a message. */
  readonly holder?: string;
  /** Another sender that is set to the same group, by preference one that is sending. */
  readonly rival?: { readonly label: string; readonly isLive: boolean; readonly isSamePort: boolean };
  /** Whether the group is in the range that nmos.ranges gives this leg, if any, and nothing else is known to use it. */
  readonly isGood?: boolean;
}

export interface Situation {
  readonly mode: NmosSettings['mode'];
  readonly isOn: boolean;
  /** Whether the sender's groups were read from a Connection API, through which they can also be changed. */
  readonly isWritable: boolean;
  readonly legs: readonly PlacedLeg[];
  readonly own?: {
    readonly name: string;
    readonly groups: Groups;
    /** The lease's group for each leg, or undefined for a group whose prefix this domain no longer holds. */
    readonly usable: Groups;
    readonly state: LeaseState;
    readonly isContested: boolean;
    /** The groups that the sender had before a move that is not finished yet. */
    readonly movedFrom?: Groups;
    /** The label of another sender that is sending to one of this lease's groups. */
    readonly squatter?: string;
  };
  /** The name of the lease that holds the sender's former groups. */
  readonly former?: string;
}

export interface Verdict {
  readonly state: SenderState;
  readonly reason: string;
}

export interface Outcome extends Verdict {
  /**
   * When to read the sender again: after this many seconds, once the first reading of all senders is over
   * (`initial-scan`), or after a delay that grows with each failure (`backoff`).
   */
  readonly again?: Seconds | 'initial-scan' | 'backoff';
}

/**
 * What each leg of a sender should be set to: a group, `new` for a group that is yet to be leased, or undefined to
 * leave the leg as it is.
 */
export type DesiredGroups = readonly (Address | 'new' | undefined)[];

export const CONTESTED_LABEL = 'nmos-contested';
const MOVE = '"mascctl sender move"';

const textOf = ({ group }: Leg): string => formatAddress(group as Address);
export const listOf = (groups: Groups): string =>
  groups.flatMap((group) => (group === undefined ? [] : formatAddress(group))).join(', ');

const isUnset = ({ group, other }: Leg): boolean => group === undefined && other === undefined;

/**
 * Whether assign mode may write to a sender without an operator's request. Activating a change may restart all the
 * sender's legs (streams), so a sender that is on qualifies only if no leg has a destination.
 */
function isAssignable({ mode, isWritable, isOn, legs }: Situation): boolean {
  return (
    mode === 'assign' &&
    isWritable &&
    (!isOn || legs.every(isUnset)) &&
    legs.every(
      ({ other, ownership }) => other === undefined && ownership !== 'elsewhere' && ownership !== 'disputed',
    )
  );
}

/** Returns the groups that assign mode would write to a sender, or undefined if the sender is to be left alone. */
export function desiredGroupsOf(situation: Situation): DesiredGroups | undefined {
  const { legs, own } = situation;
  if (!isAssignable(situation) || own?.isContested || own?.squatter || own?.state === 'suspended')
    return undefined;
  // If an operator's lease has one of the sender's groups, somebody chose them on purpose, so only legs without a
  // group get one.
  const isPlanned = legs.some(({ ownership }) => ownership === 'planned');
  const desired = legs.map((leg, index) => {
    if (isPlanned && !isUnset(leg)) return undefined;
    return own?.usable[index] ?? (isWorthKeeping(leg) ? leg.group : 'new');
  });
  return desired.some((wanted, index) => wanted !== undefined && wanted !== legs[index]?.group)
    ? desired
    : undefined;
}

/** Whether a leg's present group is as good as a new one, so that keeping it saves a write to the device. */
function isWorthKeeping({ ownership, isGood }: PlacedLeg): boolean {
  return (ownership === 'free' || ownership === 'held') && isGood === true;
}

/**
 * Returns the indexes of the legs whose present groups should be leased. A sender that is off does not get a group to
 * which another sender is sending.
 */
export function adoptable(situation: Situation): number[] {
  const { mode, isOn, legs, own } = situation;
  if (mode === 'observe' || desiredGroupsOf(situation)) return [];
  return legs.flatMap(({ ownership, rival }, index) => {
    const hasGap = own?.groups[index] === undefined;
    const isLoose = ownership === 'free' || (ownership === 'held' && hasGap);
    return isLoose && (isOn || (hasGap && !rival?.isLive)) ? index : [];
  });
}

/**
 * Gives a sender's state and its reason, once mascd has done all that it may do by itself. The most serious finding
 * is the one reported.
 */
export function verdictOn(situation: Situation): Verdict {
  const { mode, isOn, isWritable, legs, own, former } = situation;
  const legWith = (...kinds: Ownership[]): PlacedLeg | undefined =>
    legs.find(({ ownership }) => ownership !== undefined && kinds.includes(ownership));
  const mend = !isWritable
    ? 'It has no Connection API, so change it on the device.'
    : `${mode === 'assign' ? '' : 'With nmos.mode: assign, '}${MOVE} gives it groups of its own.`;
  const say = (state: SenderState, reason: string): Verdict => ({ state, reason });

  const other = legs.find((leg) => leg.other !== undefined);
  if (other) return say('observed', `It sends to ${other.other}, which is no group, so it is left alone.`);

  const isAstray = legs.some(({ group }, index) => (own?.groups[index] ?? group) !== group);
  if (own && isAstray) {
    const its = `its lease ${own.name} has ${listOf(own.groups)}`;
    if (own.isContested)
      return say(
        'contested',
        `Something keeps changing it back, or its device does not keep the change, so mascd has stopped writing to it; ${its}. Stop any other controller, then resume with ${MOVE}.`,
      );
    if (own.squatter)
      return say(
        'conflict',
        `${own.squatter} sends to a group of this sender: ${its}. Move that other sender.`,
      );
    return say(
      'astray',
      `${own.movedFrom ? 'A move was interrupted' : 'It is not on its leased groups'}: ${its}. ${mode === 'assign' && isWritable ? `${MOVE} puts it there` : 'Put it back on the device'}. To leave it where it is, release that lease.`,
    );
  }
  if (own?.movedFrom)
    return say(
      'astray',
      `It was moved, but receivers may still be on ${listOf(own.movedFrom)}. ${MOVE} finishes the move.`,
    );
  if (own?.state === 'lost')
    return say('unleased', `The prefix of its lease ${own.name} was withdrawn. ${mend}`);
  if (own?.state === 'suspended')
    return say(
      'waiting',
      `The prefix of its lease ${own.name} is in a clash or is being claimed again; see "mascctl show status".`,
    );

  const taken = legWith('taken', 'disputed');
  if (taken) {
    const whom = taken.ownership === 'disputed' ? ', for another source' : '';
    return say('conflict', `${textOf(taken)} is leased to ${taken.holder}${whom}. ${mend}`);
  }
  const shared = legs.find(
    ({ ownership, rival }) =>
      ownership !== 'own' && rival?.isSamePort && (isOn ? rival.isLive : ownership === 'planned'),
  );
  if (shared)
    return say(
      'conflict',
      `${shared.rival?.label} is set to ${textOf(shared)} too, on the same port. ${mend}`,
    );

  const elsewhere = legWith('elsewhere');
  if (elsewhere)
    return say('observed', `${textOf(elsewhere)} belongs to ${elsewhere.holder}, so it is left alone.`);
  const unset = legs.findIndex(isUnset);
  if (legs.every(isUnset))
    return say(
      'unset',
      `It has no group.${mode === 'assign' ? ` ${mend}` : ' nmos.mode: assign would give it one.'}`,
    );
  const loose = legWith('outside', 'free');
  if (loose && mode === 'observe')
    return say('observed', 'Its groups are not leased, as nmos.mode is observe.');
  if (loose?.ownership === 'outside')
    return say('unleased', `${textOf(loose)} is outside the space that this server leases from. ${mend}`);
  if (loose)
    return say(
      'unleased',
      `${textOf(loose)} is not leased for it, since another sender uses that group. ${mend}`,
    );
  if (unset >= 0)
    return say(
      'unset',
      `Leg ${unset + 1} has no group${isOn ? ', and a write would disturb the stream' : ''}. ${mend}`,
    );
  const rest = former
    ? ` ${former} has groups that it left; release that lease once nothing listens to them.`
    : '';
  return say('leased', `Its groups are leased as ${legWith('own', 'planned', 'held')?.holder}.${rest}`);
}
