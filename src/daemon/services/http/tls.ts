import type { Socket } from 'node:net';
import type { Server } from 'node:tls';
import { type DatedCertificate, datesOf } from '../../../config/certificates.js';
import { readTlsFiles, type TlsConfig } from '../../../config/sections/tls.js';
import { StartError } from '../../../system/errors.js';
import { REQUEST_MS } from '../../host/api/body-deadline.js';
import type { Opening } from '../../host/api/bounded-server.js';
import { nodeTls } from '../masc/tcp/credentials.js';

/** The first byte of a TLS handshake. No HTTP request starts with it. */
const HANDSHAKE_RECORD = 22;

/** Node does not say which connection a finished handshake belongs to, but both have the same ends. */
const endsOf = (socket: Socket): string =>
  `${socket.remoteAddress} ${socket.remotePort} ${socket.localAddress}`;

/** TLS for the HTTP port, with one certificate. A reload makes another, and leaves open connections alone. */
export class PortTls {
  /** Equal for two that show the same certificates. */
  readonly shown: string;
  readonly dates: readonly DatedCertificate[];
  /** It never listens, and is handed its connections. */
  private readonly server: Server;
  private readonly shaking = new Map<string, (ready: Socket) => void>();

  /** Reads the files. Throws StartError if they cannot serve. */
  constructor(config: TlsConfig) {
    const problems: string[] = [];
    const files = readTlsFiles(config, ([key], message) => problems.push(`${String(key)}: ${message}`));
    if (!files) throw new StartError(`http.tls: ${problems.join('; ')}`);
    this.dates = datesOf(config, files);
    this.shown = files.cert.join('');
    this.server = nodeTls().createServer(
      { cert: this.shown, key: files.key, minVersion: 'TLSv1.2' },
      (ready) => this.shaking.get(endsOf(ready))?.(ready),
    );
    this.server.on('tlsClientError', (_, socket) => socket.destroy());
  }

  /** A client that speaks plain HTTP is passed on as it is, to be told of its mistake in words. */
  readonly open: Opening = (socket, serve) => {
    const ends = endsOf(socket);
    const drop = (): void => void socket.destroy();
    const deadline = setTimeout(drop, REQUEST_MS);
    const settle = (): void => {
      clearTimeout(deadline);
      if (this.shaking.get(ends) === finish) this.shaking.delete(ends);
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
        this.shaking.set(ends, finish);
        this.server.emit('connection', socket);
      } else {
        finish(socket);
        socket.resume();
      }
    });
  };
}
