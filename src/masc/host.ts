import type { Clock } from '../time/clock.js';
import type { Random } from '../time/random.js';
import type { NodeEvent } from './events.js';
import type { Network } from './session/transport.js';
import type { Storage } from './storage.js';

/** The outside world of a node: the daemon's is real, the simulator's virtual. */
export interface Host {
  readonly clock: Clock;
  readonly random: Random;
  readonly network: Network;
  readonly storage: Storage;
  emit(event: NodeEvent): void;
}
