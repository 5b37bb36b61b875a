// Defines the fields that mascd keeps of IS-04's senders, receivers, devices and flows. A registry is untrusted, so
// each field is checked and limited in size.

import { FORMATS } from './settings.js';

interface Core {
  /** The resource's UUID, checked and in lower case, so that it is safe in a URL. */
  readonly id: string;
  /** The resource's version, which is a TAI timestamp written as `seconds:nanoseconds`. */
  readonly version: string;
  readonly label: string;
}

export interface Sender extends Core {
  readonly deviceId: string;
  readonly flowId: string | undefined;
  /** Whether the sender's transport is RTP that may be multicast. Senders with other transports have no group. */
  readonly multicast: boolean;
  /** Whether the sender is on, from IS-04's `subscription.active`. It is undefined before API version 1.2. */
  readonly active: boolean | undefined;
  readonly manifestHref: string | undefined;
}

export interface Device extends Core {
  /**
   * The base URLs of the device's IS-05 API, with the newest version first and no trailing slash. Some may be
   * unreachable from here.
   */
  readonly connectionApis: readonly string[];
}

export interface Flow extends Core {
  readonly format: (typeof FORMATS)[number] | undefined;
}

export interface Receiver extends Core {
  readonly deviceId: string;
  readonly senderId: string | undefined;
  readonly active: boolean;
  /**
   * Whether the receiver may listen to a group. It is false only if the receiver names a transport other than
   * multicast RTP.
   */
  readonly multicast: boolean;
}

export interface Resources {
  senders: Sender;
  devices: Device;
  flows: Flow;
  receivers: Receiver;
}
export type Kind = keyof Resources;
export const KINDS: readonly Kind[] = ['devices', 'flows', 'receivers', 'senders'];

const MAX_LABEL = 200;
const MAX_HREF = 500;
const MAX_APIS = 8;
const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;
const VERSION = /^\d{1,15}:\d{1,15}$/;
const MULTICAST: readonly unknown[] = ['urn:x-nmos:transport:rtp', 'urn:x-nmos:transport:rtp.mcast'];
const CONNECTION_API = /^urn:x-nmos:control:sr-ctrl\/v1\.(\d{1,3})$/;

type Fields = Readonly<Record<string, unknown>>;

/** Returns the members of a JSON object, or an empty object for any other value. */
export function fieldsOf(value: unknown): Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value) ? (value as Fields) : {};
}

/** Turns untrusted text into one short line without control characters. */
export function oneLine(value: unknown, limit = MAX_LABEL): string {
  if (typeof value !== 'string') return '';
  const line = value.slice(0, limit).replace(/[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]+/gu, ' ');
  // The text is copied, since a slice would keep the whole of a long string in memory. Encoding also replaces a
  // surrogate pair that was cut in half.
  return new TextDecoder().decode(new TextEncoder().encode(line.trim()));
}

export function idOf(value: unknown): string | undefined {
  return typeof value === 'string' && UUID.test(value) ? value.toLowerCase() : undefined;
}

export function compareVersions(a: string, b: string): number {
  const [aSeconds, aNanoseconds] = a.split(':');
  const [bSeconds, bNanoseconds] = b.split(':');
  return Number(aSeconds) - Number(bSeconds) || Number(aNanoseconds) - Number(bNanoseconds);
}

function hrefOf(value: unknown): string | undefined {
  return typeof value === 'string' &&
    value.length <= MAX_HREF &&
    /^https?:\/\/[!-~]+$/i.test(value) &&
    URL.canParse(value)
    ? value
    : undefined;
}

function connectionApis(controls: unknown): string[] {
  const apis = (Array.isArray(controls) ? controls : []).map(fieldsOf).flatMap(({ type, href }) => {
    const minor = typeof type === 'string' ? CONNECTION_API.exec(type)?.[1] : undefined;
    const base = hrefOf(href)?.replace(/\/+$/, '');
    return minor && base && !/[?#]/.test(base) ? [{ minor: Number(minor), base }] : [];
  });
  return [...new Set(apis.sort((a, b) => b.minor - a.minor).map(({ base }) => base))].slice(0, MAX_APIS);
}

const READERS: { [K in Kind]: (core: Core, fields: Fields) => Resources[K] | undefined } = {
  senders(core, { device_id, flow_id, transport, subscription, manifest_href }) {
    const deviceId = idOf(device_id);
    if (!deviceId || typeof transport !== 'string') return undefined;
    const { active } = fieldsOf(subscription);
    return {
      ...core,
      deviceId,
      flowId: idOf(flow_id),
      multicast: MULTICAST.includes(transport),
      active: typeof active === 'boolean' ? active : undefined,
      manifestHref: hrefOf(manifest_href),
    };
  },
  devices: (core, { controls }) => ({ ...core, connectionApis: connectionApis(controls) }),
  flows: (core, { format }) => ({
    ...core,
    format: FORMATS.find((name) => format === `urn:x-nmos:format:${name}`),
  }),
  receivers(core, { device_id, transport, subscription }) {
    const deviceId = idOf(device_id);
    const { sender_id, active } = fieldsOf(subscription);
    const senderId = idOf(sender_id);
    // Before IS-04 v1.2 a receiver has no `subscription.active`, and naming a sender means that it listens.
    const listens = typeof active === 'boolean' ? active : senderId !== undefined;
    const multicast = typeof transport !== 'string' || MULTICAST.includes(transport);
    return deviceId ? { ...core, deviceId, senderId, active: listens, multicast } : undefined;
  },
};

/** Reads one resource from a registry's JSON. Returns undefined if it is malformed. */
export function readResource<K extends Kind>(kind: K, value: unknown): Resources[K] | undefined {
  const fields = fieldsOf(value);
  const id = idOf(fields.id);
  const { version } = fields;
  if (!id || typeof version !== 'string' || !VERSION.test(version)) return undefined;
  return READERS[kind]({ id, version, label: oneLine(fields.label) }, fields);
}
