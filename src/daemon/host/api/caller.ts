// This module finds out who makes a request. On the control socket the kernel names the client's user, and nothing that
// the client sends is trusted.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import type { Socket } from 'node:net';
import type { Role } from '../../../config/sections/http.js';
import { requireKoffi } from '../../../system/native.js';

export interface Caller {
  readonly name: string;
  readonly role: Role;
  /** `by` names the caller as the lease history records it, such as "user alice" or "token studio". */
  readonly by: string;
}

const SOL_SOCKET = 1;
const SO_PEERCRED = process.arch === 'ppc64' ? 21 : 17;
const NO_LOGIN = 0xffff_ffff;
/**
 * A user's name is cached for NAME_KEPT_MS, and a lookup in a directory service such as LDAP may take DIRECTORY_MS at
 * most, because the whole daemon blocks during the lookup.
 */
const NAME_KEPT_MS = 600_000;
const DIRECTORY_MS = 500;

const UNKNOWN: Caller = { name: 'local user', role: 'admin', by: 'local user' };
const callers = new WeakMap<Socket, Caller>();
const names = new Map<number, string>();
/** This variable holds the C library's getsockopt. It is undefined until first needed, and null if loading failed. */
let getsockopt: ((...parameters: unknown[]) => number) | null | undefined;

/**
 * Identifies the client of the control socket. Whoever may open that socket may do everything, so the role is always
 * admin.
 */
export function localCaller(socket: Socket): Caller {
  let caller = callers.get(socket);
  if (!caller) {
    const peer = peerOf(socket);
    const name = peer && personOf(peer.uid, loginOf(peer.pid));
    caller = name ? { name, role: 'admin', by: `user ${name}` } : UNKNOWN;
    callers.set(socket, caller);
  }
  return caller;
}

/**
 * Names the user `uid`, and for root also the user who logged in and ran sudo. A process that has no login uid may set
 * it to any value, so only the login uid of a root process is trusted.
 */
export function personOf(uid: number, login: number): string {
  return uid === 0 && login !== 0 && login !== NO_LOGIN ? `${nameOf(login)} (as ${nameOf(0)})` : nameOf(uid);
}

function peerOf(socket: Socket): { pid: number; uid: number } | undefined {
  if (getsockopt === undefined) getsockopt = bindGetsockopt();
  const { _handle: handle } = socket as { _handle?: { fd?: number } };
  /** The kernel fills `peer` with a struct ucred, which holds the client's pid, uid and gid. */
  const peer = new Uint32Array(3);
  if (getsockopt?.(handle?.fd ?? -1, SOL_SOCKET, SO_PEERCRED, peer, Uint32Array.of(peer.byteLength)) !== 0)
    return undefined;
  const [pid = 0, uid = 0] = peer;
  return { pid, uid };
}

function bindGetsockopt(): typeof getsockopt {
  if (process.platform !== 'linux') return null;
  try {
    return requireKoffi()
      .load(null as unknown as string)
      .func('int getsockopt(int fd, int level, int name, _Out_ uint32_t *value, _Inout_ uint32_t *length)');
  } catch {
    // The API must work without koffi, the library for native calls. Every client of the control socket is then called
    // "local user".
    return null;
  }
}

function loginOf(pid: number): number {
  return Number(attempt(() => readFileSync(`/proc/${pid}/loginuid`, 'utf8')) || NO_LOGIN);
}

function nameOf(uid: number): string {
  let name = names.get(uid);
  if (name === undefined) {
    const among = (passwd: string) => new RegExp(`^([^:\\n]+):[^:\\n]*:${uid}:`, 'm').exec(passwd)?.[1];
    const askDirectory = (): string =>
      execFileSync('getent', ['passwd', `${uid}`], {
        encoding: 'utf8',
        stdio: ['ignore', 'pipe', 'ignore'],
        timeout: DIRECTORY_MS,
        killSignal: 'SIGKILL',
      });
    name =
      among(attempt(() => readFileSync('/etc/passwd', 'utf8'))) ?? among(attempt(askDirectory)) ?? `${uid}`;
    names.set(uid, name);
    setTimeout(() => names.delete(uid), NAME_KEPT_MS).unref();
  }
  return name;
}

/**
 * Returns the result of `read`, or an empty string if it throws, because a request is never refused for want of a
 * user's name.
 */
function attempt(read: () => string): string {
  try {
    return read();
  } catch {
    return '';
  }
}
