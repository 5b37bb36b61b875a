import type { Clock } from '../time/clock.js';
import type { Random } from '../time/random.js';
import type { NodeEvent } from './events.js';
import type { Network } from './session/transport.js';
import type { Storage } from './storage.js';

/** All that a node uses of the outside world. The daemon provides a real host, and the simulator a virtual one. */
export interface Host {
  readonly clock: Clock;
  readonly random: Random;
  readonly network: Network;
  readonly storage: Storage;
  emit(event: NodeEvent): void;
}
