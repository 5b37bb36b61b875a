import type { Address } from '../address/address.js';
import type { MzapHost } from './host.js';
import type { Problems } from './problems.js';
import type { MzapSettings } from './settings.js';
import type { SoftTable } from './soft-table.js';
import type { Message } from './wire.js';

/** The settings and services that an MZAP boundary router shares with its zones and its ZleSender. */
export interface Context {
  readonly host: MzapHost;
  readonly settings: MzapSettings;
  readonly problems: Problems;
  table<Key, Value>(limit: number): SoftTable<Key, Value>;
  /**
   * Sends a message on each of `interfaces` that has a routable address. `data` gives the original octets of a
   * message that is relayed unchanged.
   */
  send(interfaces: readonly string[], group: Address, message: Message, data?: Uint8Array): void;
}
