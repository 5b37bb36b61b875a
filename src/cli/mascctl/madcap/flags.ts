import { isIP } from 'node:net';
import { type Address, type Family, familyOf } from '../../../address/address.js';
import { isGroup } from '../../../address/groups.js';
import { canonicalHost, formatAddress, parseAddress } from '../../../address/text.js';
import { type Destination, NO_RESPONSE_DELAY } from '../../../madcap/client/client.js';
import type { ProcedureOptions, RequestedTerms } from '../../../madcap/client/procedures.js';
import { LOCAL_GROUP } from '../../../madcap/groups.js';
import { MAX_LEASE_IDENTIFIER } from '../../../madcap/server/settings.js';
import { MADCAP_PORT } from '../../../madcap/wire/message.js';
import { randomLeaseId } from '../../../system/lease-id.js';
import { withoutZone } from '../../../system/udp/interfaces.js';
import type { Seconds } from '../../../time/clock.js';
import { parseDuration } from '../../../time/duration.js';
import { BAD_USAGE, Failure } from '../../program.js';

const MAX_TIME: Seconds = 0xffffffff;

export interface Flags {
  readonly server?: string;
  readonly interface?: string;
  readonly ipv6?: boolean;
  readonly timeout?: string;
  readonly language?: string;
  readonly scope?: string;
  readonly count?: string;
  readonly time?: string;
  readonly start?: string;
  readonly shared?: boolean;
  readonly id?: string;
}

export interface Plan extends ProcedureOptions, RequestedTerms {
  /** `scope` is a Scope ID (the scope's first address) or the scope's name. */
  readonly scope: Address | string | undefined;
  readonly language: string | undefined;
}

/**
 * Parses and checks all the flags of a `mascctl madcap` command, so that a mistake is found before anything
 * is sent.
 */
export function planOf(flags: Flags, now: Seconds): Plan {
  if (flags.server !== undefined && flags.interface !== undefined)
    throw new Failure('--interface is for finding servers, so it cannot go with --server', BAD_USAGE);
  const transport: Family = flags.ipv6 ? 6 : 4;
  const server = read(
    '--server',
    'a unicast address, address:port or [IPv6 address]:port',
    flags.server,
    serverOf,
  );
  const scope = read('--scope', "a scope's name or first address", flags.scope, scopeFrom);
  const id = read('the lease ID', `1 to ${MAX_LEASE_IDENTIFIER} octets in hex`, flags.id, (text) =>
    text.length <= 2 * MAX_LEASE_IDENTIFIER && /^([\da-f]{2})+$/i.test(text) ? text.toLowerCase() : undefined,
  );
  return {
    to: server ?? { host: formatAddress(LOCAL_GROUP[transport]), port: MADCAP_PORT },
    isMulticast: server === undefined,
    family: scope === undefined || typeof scope === 'string' ? transport : familyOf(scope),
    id: id ?? randomLeaseId(),
    timeout:
      read('--timeout', 'a duration such as 10s', flags.timeout, (text) =>
        within(parseDuration(text), 0.001, MAX_TIME),
      ) ?? NO_RESPONSE_DELAY,
    scope,
    language: read(
      '--language',
      'a language tag such as en or fr-CH',
      flags.language,
      (text) => /^[a-z]{1,8}(-[a-z\d]{1,8}){0,7}$/i.exec(text)?.[0],
    ),
    count: read('--count', 'a number from 1 to 65535', flags.count, (text) =>
      /^\d+$/.test(text) ? within(Number(text), 1, 0xffff) : undefined,
    ),
    time: read('--time', 'a duration such as 90m or 7d, of 1s or more', flags.time, (text) =>
      within(Math.round(parseDuration(text) ?? 0), 1, MAX_TIME),
    ),
    start: read(
      '--start',
      'a delay such as 2h, or a time with its zone such as 2030-01-31T20:00Z, before 2106',
      flags.start,
      (text) => startOf(text, now),
    ),
    shared: flags.shared,
  };
}

/** Formats a server's address and port in the form that --server accepts. */
export function serverText({ host, port }: Destination): string {
  return port === MADCAP_PORT ? host : `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

function read<T>(
  flag: string,
  expected: string,
  text: string | undefined,
  parse: (text: string) => T | undefined,
): T | undefined {
  if (text === undefined) return undefined;
  const value = parse(text);
  if (value === undefined)
    throw new Failure(`${flag}: expected ${expected}, got ${JSON.stringify(text.slice(0, 80))}`, BAD_USAGE);
  return value;
}

function within(value: number | undefined, min: number, max: number): number | undefined {
  return value !== undefined && value >= min && value <= max ? value : undefined;
}

function serverOf(text: string): Destination | undefined {
  const [, address = text, digits] = /^\[(.+)\](?::(\d+))?$/.exec(text) ?? /^([^:]*):(\d+)$/.exec(text) ?? [];
  const port = within(Number(digits ?? MADCAP_PORT), 1, 0xffff);
  if (port === undefined || !isIP(address)) return undefined;
  const host = canonicalHost(address);
  const parsed = parseAddress(withoutZone(host));
  return isGroup(parsed) || Number(parsed) === 0 ? undefined : { host, port };
}

function scopeFrom(text: string): Address | string | undefined {
  // Users often write a scope as a prefix, so a trailing prefix length is ignored.
  const first = text.replace(/\/\d+$/, '');
  return isIP(first) && !first.includes('%') ? parseAddress(first) : text || undefined;
}

function startOf(text: string, now: Seconds): Seconds | undefined {
  const [, month, day] = /^(\d{4}-\d\d)-(\d\d)T[\d:.]+(?:Z|[+-]\d\d:\d\d)$/.exec(text) ?? [];
  // The day of the month is checked, because `Date` would accept 30 February as a day in March.
  const isTime = day !== undefined && new Date(`${month}-${day}`).getUTCDate() === Number(day);
  const start = isTime ? Date.parse(text) / 1000 : now + (parseDuration(text) ?? Number.NaN);
  return within(Math.floor(start), 0, MAX_TIME);
}
