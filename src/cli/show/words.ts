import type { TimeJson, UnmetJson } from '../../daemon/control/api.js';
import type { Seconds } from '../../time/clock.js';
import { formatDuration } from '../../time/duration.js';

export function timeLeft(until: TimeJson, now: Seconds): string {
  return formatDuration(Date.parse(until) / 1000 - now);
}

export function ago(time: TimeJson, now: Seconds): string {
  return `${formatDuration(Math.floor(now - Date.parse(time) / 1000))} ago`;
}

export function count(amount: number, one: string, many = `${one}s`): string {
  // Only IPv6 sizes get this large, and nobody reads them in decimal.
  const figure = amount > 2 ** 32 ? `2^${Number(Math.log2(amount).toFixed(1))}` : amount;
  return `${figure} ${amount === 1 ? one : many}`;
}

export function unmetDemand({ addresses, set, within, text, claimIn }: UnmetJson): string {
  const why = claimIn === undefined ? text : `the claim goes out in ${formatDuration(claimIn)}`;
  return `${count(addresses, `${set} address`, `${set} addresses`)} in ${within}: ${why}`;
}
