import { dirname, resolve } from 'node:path';
import type { z } from 'zod';
import { parseIdentifier } from '../../address/text.js';
import type { Seconds } from '../../time/clock.js';
import { HOUR, MINUTE } from '../../time/duration.js';
import { EXPECTED_PATH, isPath, MAX_SOCKET_PATH } from '../paths.js';
import { duration, path } from '../values.js';
import type { Draft, Report } from '../yaml/read.js';
import { list, mapping, scalar } from '../yaml/shapes.js';

export const GRIB_TIMEOUT: Seconds = 10;
/**
 * FRR's routes are checked this often by default. The interval is short, because a reload of FRR silently removes
 * mascd's routes.
 */
export const FRR_CHECK_INTERVAL: Seconds = 2;

export interface FrrConfig {
  /** `vtySocket` is the folder that holds FRR's socket bgpd.vty. */
  readonly vtySocket: string;
  readonly vtysh: string;
  /** If `as` is given, mascd changes no routes in a bgpd that has another AS number. */
  readonly as: number | undefined;
  readonly checkInterval: Seconds;
  readonly timeout: Seconds;
}

export interface HookConfig {
  readonly program: string;
  readonly args: readonly string[];
  readonly timeout: Seconds;
}

export interface GribConfig {
  readonly frr: FrrConfig | undefined;
  readonly hook: HookConfig | undefined;
}

const asNumber = scalar('an AS number (64512, AS64512, 1.10)', (text) => {
  const value = /^(as)?\d+(\.\d+)?$/i.test(text) ? parseIdentifier(text) : undefined;
  return typeof value === 'number' && value > 0 ? value : undefined;
});

const word = scalar('a program or one of its arguments', (text) => (text.includes('\0') ? undefined : text));

export const gribSchema = mapping({
  frr: mapping({
    'vty-socket': path,
    vtysh: path.optional(),
    as: asNumber.optional(),
    'check-interval': duration(HOUR).optional(),
  }).optional(),
  hook: list(word).optional(),
  timeout: duration(10 * MINUTE).optional(),
}).optional();
type Keys = z.output<typeof gribSchema>;

export function checkGrib({ frr, hook, timeout }: Draft<NonNullable<Keys>>, report: Report): void {
  const folder = frr?.['vty-socket'];
  if (folder?.endsWith('.vty'))
    report(['frr', 'vty-socket'], 'expected the folder that holds bgpd.vty, such as /run/frr');
  if (folder && Buffer.byteLength(`${folder}/bgpd.vty`) > MAX_SOCKET_PATH)
    report(['frr', 'vty-socket'], `the path of bgpd.vty in it is longer than ${MAX_SOCKET_PATH} bytes`);
  if (hook?.length === 0) report(['hook'], 'expected a program, then its arguments');
  if (hook?.[0] !== undefined && !isPath(hook[0])) report(['hook', 0], `expected ${EXPECTED_PATH}`);
  if (timeout && !frr && !hook) report(['timeout'], 'does nothing without frr or hook');
}

export function toGrib(keys: Keys, file: string): GribConfig | undefined {
  const { frr, hook: [program, ...args] = [], timeout = GRIB_TIMEOUT } = keys ?? {};
  if (!frr && !program) return undefined;
  // As in a shell, a bare name is looked up in PATH.
  const locate = (name: string): string => (name.includes('/') ? resolve(dirname(file), name) : name);
  return {
    frr: frr && {
      vtySocket: resolve(dirname(file), frr['vty-socket']),
      vtysh: locate(frr.vtysh ?? 'vtysh'),
      as: frr.as,
      checkInterval: frr['check-interval'] ?? FRR_CHECK_INTERVAL,
      timeout,
    },
    hook: program ? { program: locate(program), args, timeout } : undefined,
  };
}
