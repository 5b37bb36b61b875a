// Reads the `active`, `staged` and `constraints` documents of IS-05, and builds the PATCH that changes a sender's or
// receiver's groups and nothing else.
import type { Address } from '../address/address.js';
import { isGroup } from '../address/groups.js';
import { formatAddress, parseAddress } from '../address/text.js';
import { NmosError } from './error.js';
import { fieldsOf, idOf, oneLine } from './resources.js';

/**
 * The most legs that a sender or receiver may have. ST 2022-7 uses two, but more are accepted so that their groups
 * are still seen.
 */
const MAX_LEGS = 4;
const MAX_ENUM = 4096;
const MAX_PATTERN = 1000;

type Params = Readonly<Record<string, unknown>>;
export type Role = 'senders' | 'receivers';
/** A group for each leg of a sender or receiver. In a write, undefined leaves that leg unchanged. */
export type Groups = readonly (Address | undefined)[];

/**
 * For each role, the transport parameter that holds the group, and then the RTCP and FEC destinations, which follow
 * the group when they are `auto`.
 */
const GROUP_KEYS = {
  senders: ['destination_ip', 'rtcp_destination_ip', 'fec_destination_ip'],
  receivers: ['multicast_ip', 'rtcp_destination_ip', 'fec_destination_ip'],
} as const;

const PEER_KEYS = { senders: 'receiver_id', receivers: 'sender_id' } as const;
/** For the RTCP and FEC destinations, the transport parameter that says whether each is in use. */
const SWITCHES = new Map([
  ['rtcp_destination_ip', 'rtcp_enabled'],
  ['fec_destination_ip', 'fec_enabled'],
]);

export interface Leg {
  readonly group?: Address;
  /** The leg's destination as text, if it is set to something other than a multicast group. */
  readonly other?: string;
  readonly port?: number;
  readonly source?: string;
  /** Whether this leg is switched on (`rtp_enabled` in IS-05). */
  readonly isEnabled: boolean;
}

/** What mascd remembers of a sender's active parameters. */
export interface Reading {
  /** Whether the sender or receiver as a whole is switched on (`master_enable` in IS-05). */
  readonly isOn: boolean;
  readonly legs: readonly Leg[];
}

/** The `active` or `staged` document of a sender or receiver. */
export interface Endpoint extends Reading {
  readonly role: Role;
  readonly params: readonly Params[];
  /** A sender's `receiver_id`, or a receiver's `sender_id`. */
  readonly peer: string | undefined;
  /** The text of a receiver's `transport_file`. */
  readonly file: string | undefined;
  readonly isScheduled: boolean;
}

/** The values that a device allows for one leg's `destination_ip`: a list, a regular expression, or both. */
export interface Constraint {
  readonly among?: readonly Address[];
  readonly pattern?: string;
}

export const isUnset = (value: unknown): boolean =>
  value === undefined || value === null || value === '' || value === '0.0.0.0' || value === '::';

export function addressOf(value: unknown): Address | undefined {
  try {
    return typeof value === 'string' && value.length < 50 && !isUnset(value)
      ? parseAddress(value)
      : undefined;
  } catch {
    return undefined;
  }
}

function groupOf(value: unknown): Address | undefined {
  const address = addressOf(value);
  return address !== undefined && isGroup(address) ? address : undefined;
}

export function readEndpoint(role: Role, json: unknown): Endpoint {
  const { master_enable: isOn, transport_params: legs, ...rest } = fieldsOf(json);
  if (typeof isOn !== 'boolean' || !Array.isArray(legs) || legs.length === 0 || legs.length > MAX_LEGS)
    throw new NmosError(
      'device',
      `its answer lacks master_enable, or transport_params of 1 to ${MAX_LEGS} legs`,
    );
  const params = legs.map(fieldsOf);
  if (role === 'senders' && !params.every((leg) => 'destination_ip' in leg))
    throw new NmosError('device', 'its answer has a leg without destination_ip');
  const file = fieldsOf(rest.transport_file).data;
  return {
    role,
    isOn,
    params,
    legs: params.map((leg) => readLeg(leg[GROUP_KEYS[role][0]], leg, isOn)),
    peer: idOf(rest[PEER_KEYS[role]]),
    file: typeof file === 'string' ? file : undefined,
    isScheduled: !isUnset(fieldsOf(rest.activation).mode),
  };
}

function readLeg(destination: unknown, params: Params, isOn: boolean): Leg {
  const { destination_port: port, source_ip, rtp_enabled } = params;
  const group = groupOf(destination);
  const source = groupOf(source_ip) === undefined ? addressOf(source_ip) : undefined;
  // IS-05's `active` should never say `auto`. A sender that says so while it is on may be sending anywhere, so it is
  // left alone.
  const isOther = group === undefined && !isUnset(destination) && (isOn || destination !== 'auto');
  return {
    group,
    other: isOther ? oneLine(destination, 50) || 'something unreadable' : undefined,
    port: typeof port === 'number' && Number.isInteger(port) && port > 0 && port < 65536 ? port : undefined,
    source: source === undefined ? undefined : formatAddress(source),
    isEnabled: rtp_enabled !== false,
  };
}

export function readConstraints(json: unknown, legs: number): Constraint[] {
  if (!Array.isArray(json) || json.length !== legs)
    throw new NmosError(
      'device',
      `its constraints do not have the ${legs} legs that its active parameters have`,
    );
  return json.map((leg) => {
    const { enum: among, pattern } = fieldsOf(fieldsOf(leg).destination_ip);
    if (typeof pattern === 'string' && pattern.length > MAX_PATTERN)
      throw new NmosError('device', `its pattern for destination_ip is over ${MAX_PATTERN} characters`);
    return {
      among: Array.isArray(among)
        ? among.slice(0, MAX_ENUM).flatMap((each) => groupOf(each) ?? [])
        : undefined,
      pattern: typeof pattern === 'string' ? pattern : undefined,
    };
  });
}

export function isAt({ legs }: Reading, groups: Groups): boolean {
  return legs.every(({ group }, leg) => groups[leg] === undefined || groups[leg] === group);
}

export function isSameReading(a: Reading, b: Reading): boolean {
  const gist = ({ isOn, legs }: Reading): string =>
    `${isOn} ${legs.map(({ group, other }) => group ?? other)}`;
  return gist(a) === gist(b);
}

/**
 * Whether `key` is the destination of FEC or RTCP while that is switched off. A device need not apply such a value,
 * so `staged` and `active` may differ in it.
 */
function isUnused(key: string, params: Params): boolean {
  const name = SWITCHES.get(key);
  return name !== undefined && params[name] === false;
}

/**
 * Describes a change that somebody else has staged or scheduled, or returns undefined if there is none. An activation
 * applies everything that is staged, so ours would apply that change too. A staged group that is among `ours` comes
 * from an interrupted write of our own, and does not count.
 */
export function foreignChange(active: Endpoint, staged: Endpoint, ours: Groups): string | undefined {
  if (staged.isScheduled) return 'someone has scheduled an activation';
  const isOurs = (value: unknown): boolean => groupOf(value) !== undefined && ours.includes(groupOf(value));
  const isSame = (a: unknown, b: unknown): boolean =>
    (isUnset(a) && isUnset(b)) || (addressOf(a) ?? JSON.stringify(a)) === (addressOf(b) ?? JSON.stringify(b));
  const groupKeys: readonly string[] = GROUP_KEYS[active.role];
  const isHalfMade = staged.legs.some(
    ({ group }, leg) => ours.includes(group) && group !== active.legs[leg]?.group,
  );
  const changed = [
    staged.isOn !== active.isOn && 'master_enable',
    staged.peer !== active.peer && PEER_KEYS[active.role],
    !isHalfMade && !isUnset(staged.file) && !isSame(staged.file, active.file) && 'transport_file',
    staged.params.length !== active.params.length && 'transport_params',
    ...staged.params.flatMap((params, leg) =>
      Object.entries(params).map(
        ([key, value]) =>
          value !== 'auto' &&
          !isUnused(key, params) &&
          !isSame(value, active.params[leg]?.[key]) &&
          !(groupKeys.includes(key) && isOurs(value)) &&
          oneLine(key, 40),
      ),
    ),
  ].find(Boolean);
  return changed ? `someone has staged a change of ${changed}` : undefined;
}

/**
 * Builds the PATCH that changes the groups. It repeats all other parameters, because some devices switch off without
 * `master_enable`, refuse or clear a leg given as `{}`, or forget their peer. `file` is a receiver's new SDP.
 */
export function regrouped(active: Endpoint, staged: Endpoint, groups: Groups, file?: string): Params {
  const [groupKey, ...followers] = GROUP_KEYS[active.role];
  const transport_params = active.params.map((params, leg) => {
    const next = repeated(params, staged.params[leg] ?? {}, groupKey);
    // An SDP enables each of its legs and sets a source filter, unless the same PATCH says otherwise (IS-05).
    if (file !== undefined)
      for (const key of ['source_ip', groupKey]) if (key in params) next[key] ??= params[key] || null;
    const group = groups[leg];
    if (group === undefined) return next;
    // A FEC or RTCP destination on the old group moves even while it is off. Switching it on later would otherwise
    // send to a group that may be somebody else's by then.
    for (const key of followers)
      if (addressOf(next[key]) !== undefined && addressOf(next[key]) === addressOf(params[groupKey]))
        next[key] = formatAddress(group);
    return { ...next, [groupKey]: formatAddress(group) };
  });
  return {
    [PEER_KEYS[active.role]]: active.peer ?? null,
    master_enable: active.isOn,
    activation: { mode: 'activate_immediate' },
    ...(file !== undefined && { transport_file: { type: 'application/sdp', data: file } }),
    transport_params,
  };
}

/**
 * Returns a leg's current parameters, to be repeated in a PATCH. A parameter that `staged` shows as `auto` stays
 * `auto`, except the group, since the device might choose another at the activation. A FEC or RTCP destination that is
 * switched off also keeps its staged value.
 */
function repeated(active: Params, staged: Params, groupKey: string): Record<string, unknown> {
  const entries = Object.entries(active).map(([key, value]) => {
    const isStagedKept = key !== groupKey && (staged[key] === 'auto' || isUnused(key, staged));
    return [key, isStagedKept ? staged[key] : value];
  });
  return Object.fromEntries(entries.filter(([, value]) => !isUnset(value)));
}
