import type { Identifier } from '../../address/identifier.js';
import type { Seconds } from '../../time/clock.js';
import type { PeerSettings } from '../settings.js';
import type { Claim } from '../wire/claim.js';
import type { UpdateError } from '../wire/errors.js';
import type { Extension } from '../wire/extension.js';

/** The states of §10.1, from least to most advanced. */
export const SESSION_STATES = [
  'idle',
  'connect',
  'active',
  'opensent',
  'openconfirm',
  'established',
] as const;
export type SessionState = (typeof SESSION_STATES)[number];

/** A connection in the Established state, as claim processing sees it. */
export interface Session {
  readonly peer: PeerSettings;
  readonly remoteNode: Identifier;
  /** The Parent Domain Identifier of the peer's OPEN: for a sibling, the parent that this session is about. */
  readonly parent: Identifier;
  /** Whether the peer takes the attributes of wire/extension.ts. No other is sent any. */
  readonly isExtended: boolean;
  /** Queues whole encoded UPDATEs. Other sessions may be given the same bytes. */
  send(updates: Buffer): void;
  /** Queues claims in order with `send`, and encodes them only as fast as the peer reads. */
  sendClaims(claims: readonly Claim[]): void;
  /** Sends Cease and backs off as after an error, for a peer that passed a local limit. */
  dismiss(reason: string): void;
}

/** How sessions reach claim processing. `Session` methods never call back into it synchronously. */
export interface SessionListener {
  established(session: Session): void;
  closed(session: Session): void;
  /** One well-formed attribute. An error is sent back with the O-bit set, and drops this attribute only. */
  claim(session: Session, claim: Claim): UpdateError | undefined;
  extension(session: Session, extension: Extension): void;
  /** The peer answered a claim that was sent to it with an error, and keeps the session. `flush` follows. */
  refused(session: Session, claim: Claim, error: UpdateError): void;
  /** Ends each run of `claim` calls, once per chunk of input, so that output can be batched. */
  flush(): void;
}

export const PEER_ACTIONS = ['reset', 'disable', 'enable', 'trace', 'untrace'] as const;
export type PeerAction = (typeof PEER_ACTIONS)[number];

export interface PeerError {
  /** On the wall clock. */
  readonly at: Seconds;
  /** In words, with who reported it. */
  readonly text: string;
}

export interface MessageCounts {
  open: number;
  update: number;
  notification: number;
  keepalive: number;
}

export interface PeerStatus {
  readonly settings: PeerSettings;
  /** That of its most advanced connection. */
  readonly state: SessionState;
  /** When the state was entered, on the wall clock, and why. */
  readonly since: Seconds;
  readonly reason: string;
  readonly disabled: boolean;
  readonly traced: boolean;
  readonly lastError?: PeerError;
  /** Time until the next dial, or the end of a back-off. */
  readonly retryIn?: Seconds;
  readonly sessions: readonly { remoteNode: Identifier; parent: Identifier; holdTime: Seconds }[];
  readonly sent: Readonly<MessageCounts>;
  readonly received: Readonly<MessageCounts>;
}

export type SessionEvent =
  | { kind: 'trace'; peer: PeerSettings; direction: 'sent' | 'received'; text: string }
  | { kind: 'peer-state'; peer: PeerSettings; from: SessionState; to: SessionState; reason: string }
  | {
      kind: 'notification';
      peer: PeerSettings;
      direction: 'sent' | 'received';
      code: number;
      subcode: number;
      /** The O-bit. */
      open: boolean;
      text: string;
    };
