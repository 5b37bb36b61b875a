import type { Seconds } from '../../../time/clock.js';
import type { Daemon, Running } from '../../host/service.js';
import type { Notify } from './notify.js';
import { statusLine } from './status-line.js';

/**
 * The time between updates of the status line. The status is polled, so that its cost does not grow with the rate of
 * events.
 */
const STATUS_INTERVAL: Seconds = 1;

export function start({ node, problems, events }: Daemon, notify: Notify): Running {
  const timers: NodeJS.Timeout[] = [];
  const every = (interval: Seconds, action: () => void): void =>
    void timers.push(setInterval(action, interval * 1000));

  let reloadFailed = false;
  let shown = '';
  const showStatus = (): void => {
    const line = statusLine(node, problems.all(), reloadFailed);
    if (line !== shown) notify(`STATUS=${line}`);
    shown = line;
  };

  // The watchdog is fed from the event loop, so that a daemon that is stuck stops feeding it and systemd notices.
  const timeout = watchdogTimeout();
  if (timeout) every(Math.min(timeout / 3, 60), () => notify('WATCHDOG=1'));

  const unsubscribe = events.subscribe(({ kind }) => {
    if (kind === 'reloading') {
      notify('RELOADING=1', `MONOTONIC_USEC=${process.hrtime.bigint() / 1000n}`);
    } else if (kind === 'reloaded' || kind === 'reload-failed') {
      reloadFailed = kind === 'reload-failed';
      notify('READY=1');
    }
  });
  const stop = (): void => {
    unsubscribe();
    for (const timer of timers) clearInterval(timer);
  };
  return {
    activate() {
      notify('READY=1');
      every(STATUS_INTERVAL, showStatus);
    },
    deactivate() {
      stop();
      notify('STOPPING=1', 'STATUS=');
    },
    stop,
  };
}

/**
 * Returns systemd's watchdog timeout, or 0 if there is no watchdog or it watches another process. See
 * sd_watchdog_enabled(3).
 */
function watchdogTimeout(): Seconds {
  const { WATCHDOG_USEC, WATCHDOG_PID = process.pid } = process.env;
  const timeout = Number(WATCHDOG_USEC) / 1e6;
  return timeout > 0 && Number(WATCHDOG_PID) === process.pid ? timeout : 0;
}
