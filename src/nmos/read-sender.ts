// Reads a sender's groups. The registry does not hold them, so they come from the device's IS-05 `active`, or else
// from the sender's SDP.
import type { Reading } from './connection.js';
import { NmosError } from './error.js';
import type { Inventory, TrackedSender } from './inventory.js';
import type { Outcome } from './policy.js';

/**
 * Reads a sender and records the result in the inventory. Returns undefined on success, and otherwise the state and
 * reason to show for the sender.
 */
export async function readSender(inventory: Inventory, tracked: TrackedSender): Promise<Outcome | undefined> {
  const { devices } = inventory.host;
  const { sender } = tracked;
  const { manifestHref } = sender;
  const remote = inventory.remote('senders', sender);
  const take = (reading: Reading, isWritable: boolean): void => {
    if (tracked.goneAt !== undefined) return;
    tracked.isWritable = isWritable;
    inventory.see(tracked, reading);
  };
  const bySdp = async (): Promise<void> => {
    if (!manifestHref)
      throw new NmosError('device', 'the registry names neither a Connection API nor an SDP for it');
    take({ isOn: sender.active ?? true, legs: devices.legsOf(await devices.manifest(manifestHref)) }, false);
  };
  try {
    if (remote) take(await remote.active(), true);
    else await bySdp();
    return inventory.isStopped || tracked.goneAt !== undefined ? tracked.verdict : undefined;
  } catch (error) {
    if (!(error instanceof NmosError)) throw error;
    // A sender that is off need not have an SDP, so a missing one does not make it unreachable.
    if (!remote && sender.active === false && (error.status === 404 || !manifestHref)) {
      if (tracked.reading) take({ ...tracked.reading, isOn: false }, false);
      return { state: 'observed', reason: 'It is off, and has no Connection API to tell its groups.' };
    }
    // When the Connection API fails, the sender's SDP may still show which groups to avoid.
    if (remote && !tracked.isWritable) await bySdp().catch(() => {});
    return { state: 'unreachable', reason: `It cannot be read: ${error.message}.`, again: 'backoff' };
  }
}
