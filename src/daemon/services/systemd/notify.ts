import { causeOf, StartError } from '../../../system/errors.js';
import { loadKoffi } from '../../../system/native.js';

/** Sends assignments such as READY=1 to the service manager, in one datagram. */
export type Notify = (...assignments: string[]) => void;

/** Loads sd_notify(3) from libsystemd, because Node cannot send on a Unix datagram socket itself. */
export async function openNotify(): Promise<Notify> {
  const koffi = await loadKoffi('NOTIFY_SOCKET');
  try {
    const send = koffi
      .load('libsystemd.so.0')
      .func('int sd_notify(int unset_environment, const char *state)');
    // A failure to send is ignored, as sd_notify(3) advises. The service manager notices the missing message by itself.
    return (...assignments) => void send(0, assignments.join('\n'));
  } catch (error) {
    throw new StartError(
      `NOTIFY_SOCKET is set, but sd_notify cannot be loaded: ${causeOf(error)}; install libsystemd, or unset it`,
    );
  }
}
