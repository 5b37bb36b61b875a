import type { Signals } from '../../daemon/daemon.js';
import { firstSignal } from '../program.js';

/**
 * The daemon ignores these signals, which mean nothing to it but would by default end a process. SIGPIPE and
 * SIGXFSZ are not listed, because Node already ignores them and lets the write fail instead.
 */
const IGNORED_SIGNALS: NodeJS.Signals[] = [
  'SIGUSR1',
  'SIGUSR2',
  'SIGALRM',
  'SIGVTALRM',
  'SIGIO',
  'SIGPWR',
  'SIGSTKFLT',
  'SIGXCPU',
];

/**
 * Installs the daemon's signal handlers. Signals that report a fault, such as SIGSEGV, keep their default
 * action.
 */
export function daemonSignals(): Signals {
  const stop = firstSignal('SIGTERM', 'SIGINT', 'SIGQUIT');
  // A SIGHUP that arrives while the daemon is starting is remembered, and causes a reload once it can be
  // handled.
  let isReloadPending = false;
  let hangUp = (): void => {
    isReloadPending = true;
  };
  process.on('SIGHUP', () => hangUp());
  let ignore = (_signal: string): void => {};
  for (const signal of IGNORED_SIGNALS) process.on(signal, () => ignore(signal));
  // V8's profiler uses SIGPROF, so the daemon handles that signal only if Node is not profiling or being
  // inspected.
  if (!/prof|inspect/.test(`${process.execArgv} ${process.env.NODE_OPTIONS}`))
    process.on('SIGPROF', () => ignore('SIGPROF'));
  return {
    stop,
    onHangUp(action) {
      hangUp = action;
      if (isReloadPending) action();
      isReloadPending = false;
    },
    onIgnored(action) {
      ignore = action;
    },
  };
}
