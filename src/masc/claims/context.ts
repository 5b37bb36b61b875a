import type { Clock } from '../../time/clock.js';
import type { NodeEvent } from '../events.js';
import type { NodeSettings } from '../settings.js';
import type { AddressSpaces } from './address-spaces.js';
import type { Flooding } from './flooding.js';

/** What the parts of a node share. Read `settings` anew each time: a reload replaces it. */
export interface Context {
  settings: NodeSettings;
  readonly clock: Clock;
  readonly spaces: AddressSpaces;
  readonly flooding: Flooding;
  emit(event: NodeEvent): void;
}
