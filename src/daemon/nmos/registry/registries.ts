import type { Device, Flow, Kind, Receiver, Sender } from '../../../nmos/resources.js';
import type { NmosClient } from '../http/client.js';

export interface RegistryStatus {
  readonly url: string;
  /** Of the Query API, such as v1.3. */
  readonly version: string | undefined;
  /** `connecting` until the first attempt has ended. While `down`, what it last held stays in the view. */
  readonly state: 'connecting' | 'subscribed' | 'polling' | 'down';
  /** Whether all four lists were read to their ends and are being kept current. */
  readonly complete: boolean;
  /** What is wrong, as a sentence. */
  readonly problem: string | undefined;
  readonly senders: number;
}

/** The IDs that were added, changed or removed; look them up to tell which. */
export type Changes = Readonly<Record<Kind, ReadonlySet<string>>>;

/** The merged view of the registries. */
export class Registries {
  readonly senders: ReadonlyMap<string, Sender> = new Map();
  readonly devices: ReadonlyMap<string, Device> = new Map();
  readonly flows: ReadonlyMap<string, Flow> = new Map();
  readonly receivers: ReadonlyMap<string, Receiver> = new Map();

  /** `onChange` gets batches, never from within a method; the sets are empty if only a status changed. */
  constructor(
    readonly client: NmosClient,
    readonly onChange: (changes: Changes) => void,
  ) {}

  /** At the start, and on each reload after `client.reconfigure`. */
  follow(_urls: readonly string[]): void {}

  statuses(): RegistryStatus[] {
    return [];
  }

  stop(): void {}
}
