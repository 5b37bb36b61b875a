import type { Identifier } from '../../address/identifier.js';
import type { Clock } from '../../time/clock.js';
import type { Random } from '../../time/random.js';
import type { NodeSettings } from '../settings.js';
import type { SessionEvent, SessionListener } from './session.js';
import type { Network } from './transport.js';

/** The session context holds what all sessions of a node share. */
export interface SessionContext {
  /** A reload replaces `settings`, so read it anew each time. */
  settings: NodeSettings;
  readonly clock: Clock;
  readonly random: Random;
  readonly network: Network;
  readonly listener: SessionListener;
  /**
   * Returns the IDs of the domain's known parents, with TLD_ID if the domain is top-level or has pools. The list is
   * empty while no parent is known.
   */
  parents(): readonly Identifier[];
  emit(event: SessionEvent): void;
}
