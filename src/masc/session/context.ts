import type { Identifier } from '../../address/identifier.js';
import type { Clock } from '../../time/clock.js';
import type { Random } from '../../time/random.js';
import type { NodeSettings } from '../settings.js';
import type { SessionEvent, SessionListener } from './session.js';
import type { Network } from './transport.js';

/** What all sessions of a node share. */
export interface SessionContext {
  /** A reload replaces them. */
  settings: NodeSettings;
  readonly clock: Clock;
  readonly random: Random;
  readonly network: Network;
  readonly listener: SessionListener;
  /** The domain's parents as known now, with TLD_ID if it is top-level or has pools. Empty while none is known. */
  parents(): readonly Identifier[];
  emit(event: SessionEvent): void;
}
