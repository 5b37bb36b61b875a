import type { CheckedClock } from '../checked-clock.js';
import type { NodeEvent } from '../events.js';
import type { NodeSettings } from '../settings.js';
import type { AddressSpaces } from './address-spaces.js';
import type { ConfirmedClaims } from './confirmed.js';
import type { Flooding } from './flooding.js';
import type { Lapses } from './lapses.js';
import type { SetAside } from './set-aside.js';

/**
 * The context holds the state that the parts of a node share. A reload replaces `settings`, so read it anew each time.
 */
export interface Context {
  settings: NodeSettings;
  readonly clock: CheckedClock;
  readonly spaces: AddressSpaces;
  readonly flooding: Flooding;
  readonly setAside: SetAside;
  readonly confirmed: ConfirmedClaims;
  readonly lapses: Lapses;
  emit(event: NodeEvent): void;
}
