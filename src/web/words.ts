import { printable } from '../address/printable.js';
import { formatSize } from '../address/size.js';
import type { DomainJson, LeaseJson, PeerJson, TimeJson } from '../api/types.js';

const UNITS = [
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
  ['second', 1],
] as const;

export function number(amount: number): string {
  return amount > 2 ** 32 ? formatSize(amount) : amount.toLocaleString('en');
}

export function count(amount: number, one: string, many = `${one}s`): string {
  return `${number(amount)} ${amount === 1 ? one : many}`;
}

export function addresses(amount: number): string {
  return count(amount, 'address', 'addresses');
}

export function duration(seconds: number): string {
  const [unit, size] = UNITS.find(([, size]) => seconds >= 2 * size) ?? UNITS[3];
  return count(Math.round(seconds / size), unit);
}

export function fromNow(time: TimeJson): string {
  const seconds = (Date.parse(time) - Date.now()) / 1000;
  if (Math.abs(seconds) < 2) return 'just now';
  return seconds > 0 ? `in ${duration(seconds)}` : `${duration(-seconds)} ago`;
}

export function dateOf(time: TimeJson): string {
  return new Date(time).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'medium' });
}

/** Turns a message of the daemon, which has no capital letter or full stop, into a sentence. */
export function sentence(text: string): string {
  const capital = printable(text).replace(
    /^(?!mascd)[a-z]+(?=[ ,])/,
    (word) => word[0]?.toUpperCase() + word.slice(1),
  );
  return /[.!?]$/.test(capital) ? capital : `${capital}.`;
}

export function nameOf({ name, client }: Pick<LeaseJson, 'name' | 'client'>): string {
  if (name !== null) return printable(name);
  return client === undefined ? 'No name' : `MADCAP client ${client}`;
}

export function few(items: readonly string[], most = 3): string {
  const rest = items.length > most ? ` and ${number(items.length - most)} more` : '';
  return items.slice(0, most).join(', ') + rest;
}

export function domainName(
  domain: DomainJson,
  own: DomainJson | undefined,
  peers: readonly PeerJson[] = [],
): string {
  if (domain === own) return `This domain (${domain})`;
  const name = peers.find((peer) => peer.domain === domain)?.name;
  return name ? `${printable(name)} (${domain})` : `Domain ${domain}`;
}
