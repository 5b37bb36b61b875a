// What IS-05 lets a PATCH of `staged` hold. Each check gives the complaint, or undefined.
import { isIP } from 'node:net';
import { legsOfSdp } from './resources.js';

const isObject = (value) => typeof value === 'object' && value !== null && !Array.isArray(value);
const matches = (pattern) => (value) => typeof value === 'string' && pattern.test(value);
const or = (other, accepts) => (value) => value === other || accepts(value);
const address = (value) => typeof value === 'string' && isIP(value) !== 0;
const port = (least) => or('auto', (value) => Number.isInteger(value) && value >= least && value <= 65535);
const boolean = (value) => typeof value === 'boolean';
const uuid = matches(/^[0-9a-f]{8}-[0-9a-f]{4}-[1-5][0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$/);
const mode = matches(/^activate_(immediate|scheduled_(absolute|relative))$/);

function againstKeys(value, keys, where) {
  if (!isObject(value)) return `${where} is not an object`;
  const wrong = Object.keys(value).find((key) => !Object.hasOwn(keys, key) || !keys[key](value[key]));
  return wrong && `${where} cannot have ${wrong}: ${JSON.stringify(value[wrong])}`;
}

const COMMON = {
  master_enable: boolean,
  transport_params: Array.isArray,
  activation: (value) =>
    !againstKeys(value, { mode: or(null, mode), requested_time: or(null, matches(/^\d+:\d+$/)) }) &&
    'mode' in value &&
    (!value.mode?.includes('scheduled') || Boolean(value.requested_time)),
};
const transportFile = (value) =>
  isObject(value) &&
  Object.keys(value).length === 2 &&
  (value.type === null
    ? value.data === null
    : value.type === 'application/sdp' &&
      matches(/^v=0/)(value.data) &&
      legsOfSdp(value.data).length > 0 &&
      legsOfSdp(value.data).every((leg) => address(leg.multicast_ip)));

const BODY = {
  sender: { ...COMMON, receiver_id: or(null, uuid) },
  receiver: { ...COMMON, sender_id: or(null, uuid), transport_file: transportFile },
};
const LEG = {
  sender: {
    source_ip: or('auto', address),
    destination_ip: or('auto', address),
    source_port: port(0),
    fec_enabled: boolean,
    fec_destination_ip: or('auto', address),
    destination_port: port(1),
    rtp_enabled: boolean,
  },
  receiver: {
    source_ip: or(null, address),
    multicast_ip: or(null, address),
    interface_ip: or('auto', address),
    destination_port: port(1),
    rtp_enabled: boolean,
  },
};

const allows = (constraint) => (value) =>
  value === 'auto' ||
  ((constraint.enum?.includes(value) ?? true) &&
    new RegExp(constraint.pattern ?? '').test(value) &&
    !(value < constraint.minimum || value > constraint.maximum));

export function complaintAbout(body, { kind, constraints, quirks }) {
  const complaint = againstKeys(body, BODY[kind], 'the body');
  const legs = body?.transport_params;
  if (complaint || !legs) return complaint;
  if (legs.length !== constraints.length) return `expected ${constraints.length} legs, got ${legs.length}`;
  return legs
    .map((leg, at) => {
      const allowed = Object.entries(constraints[at]).map(([key, each]) => [key, allows(each)]);
      return (
        againstKeys(leg, LEG[kind], `leg ${at}`) ??
        againstKeys(leg, Object.fromEntries(allowed), `by its constraints, leg ${at}`) ??
        (quirks.emptyLeg === 'refuse' && Object.keys(leg).length === 0 ? `leg ${at} is empty` : undefined)
      );
    })
    .find(Boolean);
}
