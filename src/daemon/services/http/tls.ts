import type { Socket } from 'node:net';
import type { Server } from 'node:tls';
import { type DatedCertificate, datesOf } from '../../../config/certificates.js';
import { readTlsFiles, type TlsConfig } from '../../../config/sections/tls.js';
import { StartError } from '../../../system/errors.js';
import { REQUEST_MS } from '../../host/api/body-deadline.js';
import type { Opening } from '../../host/api/bounded-server.js';
import { nodeTls } from '../masc/tcp/credentials.js';

/** Every TLS handshake starts with this byte, and no HTTP request does. */
const HANDSHAKE_RECORD = 22;

/**
 * Returns a key made of a connection's addresses and remote port. Node does not say which TCP socket a new TLS socket
 * belongs to, but both have the same key.
 */
const endsOf = (socket: Socket): string =>
  `${socket.remoteAddress} ${socket.remotePort} ${socket.localAddress}`;

/**
 * `PortTls` provides TLS for the HTTP port, with one certificate. A reload creates a new `PortTls`, and open
 * connections keep using the old one.
 */
export class PortTls {
  /**
   * `chain` is the certificate chain that clients are shown, as PEM text. A reload compares it to see whether the
   * certificate has changed.
   */
  readonly chain: string;
  readonly dates: readonly DatedCertificate[];
  /** This TLS server never listens on a port. `open` hands it the connections that begin with a handshake. */
  private readonly server: Server;
  private readonly handshakes = new Map<string, (ready: Socket) => void>();

  /** Reads the certificate and key files. Throws a StartError if they cannot be used. */
  constructor(config: TlsConfig) {
    const problems: string[] = [];
    const files = readTlsFiles(config, ([key], message) => problems.push(`${String(key)}: ${message}`));
    if (!files) throw new StartError(`http.tls: ${problems.join('; ')}`);
    this.dates = datesOf(config, files);
    this.chain = files.cert.join('');
    this.server = nodeTls().createServer(
      { cert: this.chain, key: files.key, minVersion: 'TLSv1.2' },
      (ready) => this.handshakes.get(endsOf(ready))?.(ready),
    );
    this.server.on('tlsClientError', (_, socket) => socket.destroy());
  }

  /**
   * Runs the TLS handshake on a new connection. A connection that speaks plain HTTP is passed on unchanged, so that the
   * client gets a readable error that says to use https.
   */
  readonly open: Opening = (socket, serve) => {
    const ends = endsOf(socket);
    const drop = (): void => void socket.destroy();
    const deadline = setTimeout(drop, REQUEST_MS);
    const settle = (): void => {
      clearTimeout(deadline);
      if (this.handshakes.get(ends) === finish) this.handshakes.delete(ends);
      socket.off('end', drop);
    };
    const finish = (ready: Socket): void => {
      settle();
      serve(ready);
    };
    socket.on('error', drop).on('end', drop).once('close', settle);
    socket.once('data', (first: Buffer) => {
      socket.pause().unshift(first);
      if (first[0] === HANDSHAKE_RECORD) {
        this.handshakes.set(ends, finish);
        this.server.emit('connection', socket);
      } else {
        finish(socket);
        socket.resume();
      }
    });
  };
}
