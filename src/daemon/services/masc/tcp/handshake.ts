import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { codeOf } from '../../../../system/errors.js';
import type { Seconds } from '../../../../time/clock.js';
import { type Credentials, nodeTls } from './credentials.js';
import { failureOf, looksLikeTls } from './link.js';

const TIMEOUT: Seconds = 10;
/**
 * How long an incoming handshake waits before its cryptography begins, which costs milliseconds of CPU. In a flood,
 * newer connections displace most of the waiting ones before they have cost anything.
 */
const PAUSE_MS = 100;
const PLAIN = 'it speaks plain TCP, but tls is set for it here';
const HUNG_UP = 'it hung up during the TLS handshake; its log may say why';
/**
 * A fatal TLS unexpected_message alert. It is sent to a caller that speaks plain TCP, so that the caller can tell that
 * TLS is expected.
 */
const ALERT = Buffer.from([21, 3, 3, 0, 2, 2, 10]);

interface Outcome {
  passed(socket: TLSSocket): void;
  failed(cause: string): void;
}

/**
 * Runs the TLS handshake on a TCP connection, and checks that the other end is the configured peer. At most one of
 * `passed` and `failed` is called, and only once.
 */
export class Handshake {
  private secure: TLSSocket | undefined;
  private pause: NodeJS.Timeout | undefined;
  private readonly timer = setTimeout(
    () => this.fail(`it did not finish the TLS handshake in ${TIMEOUT} seconds`),
    TIMEOUT * 1000,
  );

  constructor(
    private readonly socket: Socket,
    private readonly credentials: Credentials,
    private outcome: Outcome | undefined,
  ) {
    socket.on('error', (error) => this.broke(error));
    socket.on('close', () => this.fail(HUNG_UP));
  }

  // Both the client and the server turn off Node's own certificate check and leave the decision to `judge`, because
  // Node's check knows no pinned fingerprints and hides why it failed.
  asClient(): void {
    const secure = nodeTls().connect({
      ...this.credentials.options,
      socket: this.socket,
      rejectUnauthorized: false,
      checkServerIdentity: () => undefined,
    });
    this.secure = secure;
    secure.on('error', (error) => this.broke(error));
    secure.once('secureConnect', () => this.judge(secure));
  }

  asServer(): void {
    const { socket } = this;
    socket.once('data', (first: Buffer) => {
      if (first.length > 1 && !looksLikeTls(first)) {
        socket.write(ALERT);
        return this.fail(PLAIN);
      }
      socket.pause().unshift(first);
      this.pause = setTimeout(() => this.serve(), PAUSE_MS);
    });
  }

  fail(cause: string): void {
    const { outcome } = this;
    if (!outcome) return;
    this.abandon();
    outcome.failed(cause);
  }

  /** Closes the connection without calling `passed` or `failed`. It does nothing if the handshake has already ended. */
  abandon(): void {
    if (!this.settle()) return;
    this.secure?.destroy();
    this.socket.destroy();
  }

  /**
   * Each connection gets a new TLS server, and with it new ticket keys, so that no caller can resume a TLS session and
   * skip showing its certificate.
   */
  private serve(): void {
    nodeTls()
      .createServer({ ...this.credentials.options, requestCert: true, rejectUnauthorized: false })
      .on('secureConnection', (secure) => this.judge(secure))
      .on('tlsClientError', (error) => this.broke(error))
      .emit('connection', this.socket);
  }

  private settle(): Outcome | undefined {
    const { outcome } = this;
    this.outcome = undefined;
    clearTimeout(this.timer);
    clearTimeout(this.pause);
    return outcome;
  }

  private judge(secure: TLSSocket): void {
    this.secure = secure;
    const objection = this.credentials.objection(secure);
    if (objection) this.fail(objection);
    else this.settle()?.passed(secure);
  }

  private broke(error: Error): void {
    const code = codeOf(error) ?? '';
    if (/WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG/.test(code)) this.fail(PLAIN);
    else if (/UNSUPPORTED_PROTOCOL|PROTOCOL_VERSION/.test(code)) this.fail('it does not offer TLS 1.3');
    else if (/ECONNRESET|EPIPE/.test(code)) this.fail(HUNG_UP);
    else this.fail(`the TLS handshake failed: ${failureOf(error)}`);
  }
}
