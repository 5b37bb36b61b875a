import type { Signals } from '../../daemon/daemon.js';
import { firstSignal } from '../program.js';

/** Each of these would end a process. Node itself ignores SIGPIPE and SIGXFSZ, so that the write fails instead. */
const MEANINGLESS: NodeJS.Signals[] = [
  'SIGUSR1',
  'SIGUSR2',
  'SIGALRM',
  'SIGVTALRM',
  'SIGIO',
  'SIGPWR',
  'SIGSTKFLT',
  'SIGXCPU',
];

/** Takes over every signal that is not sent for a fault. */
export function daemonSignals(): Signals {
  const stop = firstSignal('SIGTERM', 'SIGINT', 'SIGQUIT');
  // A SIGHUP that comes during the start is kept.
  let isOwed = false;
  let hangUp = (): void => {
    isOwed = true;
  };
  process.on('SIGHUP', () => hangUp());
  let ignore = (_signal: string): void => {};
  for (const signal of MEANINGLESS) process.on(signal, () => ignore(signal));
  // V8's profiler runs on this one.
  if (!/prof|inspect/.test(`${process.execArgv} ${process.env.NODE_OPTIONS}`))
    process.on('SIGPROF', () => ignore('SIGPROF'));
  return {
    stop,
    onHangUp(action) {
      hangUp = action;
      if (isOwed) action();
      isOwed = false;
    },
    onIgnored(action) {
      ignore = action;
    },
  };
}
