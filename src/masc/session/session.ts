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

/** A session is a connection in the Established state, as claim processing sees it. */
export interface Session {
  readonly peer: PeerSettings;
  readonly remoteNode: Identifier;
  /**
   * The Parent Domain Identifier of the peer's OPEN. For a sibling, it is the common parent that this session is about.
   */
  readonly parent: Identifier;
  /** Whether the peer understands the attributes of wire/extension.ts. They are never sent to a peer that does not. */
  readonly isExtended: boolean;
  /** Queues whole encoded UPDATEs. The caller may give the same buffer to other sessions, so it is never changed. */
  send(updates: Buffer): void;
  /** Queues claims behind what `send` has queued. They are encoded only as fast as the peer reads them. */
  sendClaims(claims: readonly Claim[]): void;
  /** Disconnects a peer that has exceeded a local limit: sends Cease, and backs off as after an error. */
  dismiss(reason: string): void;
}

/** Sessions report to claim processing through this listener. No method of `Session` calls it synchronously. */
export interface SessionListener {
  established(session: Session): void;
  closed(session: Session): void;
  /**
   * Processes one well-formed claim. A returned error is sent to the peer with the O-bit set, and drops only this
   * claim.
   */
  claim(session: Session, claim: Claim): UpdateError | undefined;
  extension(session: Session, extension: Extension): void;
  /**
   * Reports that the peer answered one of our claims with an error, but keeps the session. A call of `flush` follows.
   */
  refused(session: Session, claim: Claim, error: UpdateError): void;
  /** Marks the end of a batch of received claims, once for each chunk of input, so that output can be batched too. */
  flush(): void;
}

export const PEER_ACTIONS = ['reset', 'disable', 'enable', 'trace', 'untrace'] as const;
export type PeerAction = (typeof PEER_ACTIONS)[number];

export interface PeerError {
  /** The time of the error, on the wall clock. */
  readonly at: Seconds;
  /** The error's description. For a NOTIFICATION, it says whether that was sent or received. */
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
  /** A peer's state is the state of its most advanced connection. */
  readonly state: SessionState;
  /** `since` is the wall-clock time at which the peer entered its state, and `reason` says why it did. */
  readonly since: Seconds;
  readonly reason: string;
  readonly disabled: boolean;
  readonly traced: boolean;
  readonly lastError?: PeerError;
  /** The time that is left until the next dial, or until the back-off ends. */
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
      /** The NOTIFICATION's O-bit, which says that the connection stays open. */
      open: boolean;
      text: string;
    };
