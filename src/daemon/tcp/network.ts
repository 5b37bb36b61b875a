import { once } from 'node:events';
import { connect, createServer, isIPv4, type Server, type Socket } from 'node:net';
import { canonicalHost } from '../../address/text.js';
import type { Config, Endpoint } from '../../config/config.js';
import type { Link, LinkHandler, Network } from '../../masc/session/transport.js';
import type { PeerSettings } from '../../masc/settings.js';
import { causeOf, codeOf, StartError } from '../errors.js';
import type { Emit } from '../events.js';
import type { Change } from '../service.js';
import { SocketLink } from './link.js';

/** Undefined refuses the connection. */
type Accept = (address: string, link: Link) => LinkHandler | undefined;

const ADVICE: Readonly<Record<string, string>> = {
  EADDRINUSE: 'stop the program that uses it, or change listen',
  EADDRNOTAVAIL: 'listen must name an address of this machine',
  EACCES: 'choose a port above 1023',
};

export function formatEndpoint({ host = '*', port }: Endpoint): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

/** The daemon's MASC connections, dialled and accepted. */
export class TcpNetwork implements Network {
  private readonly servers: Server[] = [];
  private readonly links = new Map<Socket, SocketLink>();

  constructor(
    private config: Pick<Config, 'localAddresses' | 'tls'>,
    private readonly emit: Emit,
  ) {}

  dial({ address, port }: PeerSettings, handler: LinkHandler): Link {
    const link = this.adopt(
      connect({ host: address, port, localAddress: this.config.localAddresses.get(address) }),
    );
    link.attach(handler);
    return link;
  }

  async listen(endpoints: readonly Endpoint[], accept: Accept): Promise<void> {
    for (const endpoint of endpoints) {
      // `::` takes IPv4 as well, unless IPv4 has an entry of its own.
      const ipv6Only =
        endpoint.host === '::' &&
        endpoints.some(({ host = '', port }) => isIPv4(host) && port === endpoint.port);
      const server = createServer((socket) => this.admit(socket, accept));
      try {
        await once(server.listen({ ...endpoint, ipv6Only }), 'listening');
      } catch (error) {
        const advice = ADVICE[codeOf(error) ?? ''] ?? 'check listen in the config';
        throw new StartError(`cannot listen on ${formatEndpoint(endpoint)}: ${causeOf(error)}; ${advice}`);
      }
      server.on('error', (error) => this.emit({ kind: 'accept-failed', error: causeOf(error) }));
      this.servers.push(server);
    }
  }

  prepare(next: Config): Change {
    const { localAddresses } = this.config;
    const moved = next.masc.peers
      .map(({ address }) => address)
      .filter((address) => next.localAddresses.get(address) !== localAddresses.get(address));
    return {
      summary: [],
      restarts: moved,
      apply: () => {
        this.config = next;
      },
    };
  }

  /** Resolves once what was written has gone out, or has had its time. */
  async close(): Promise<void> {
    for (const server of this.servers.splice(0)) server.close();
    const closing = [...this.links].map(([socket, link]) => {
      link.close();
      return new Promise((closed) => socket.once('close', closed));
    });
    await Promise.all(closing);
  }

  private admit(socket: Socket, accept: Accept): void {
    const link = this.adopt(socket);
    // A caller that has already hung up has no address.
    const address = socket.remoteAddress && canonicalHost(socket.remoteAddress);
    const handler = address && accept(address, link);
    if (handler) {
      link.attach(handler);
      return;
    }
    socket.destroy();
    if (address) this.emit({ kind: 'connection-refused', address });
  }

  private adopt(socket: Socket): SocketLink {
    const link = new SocketLink(socket);
    this.links.set(socket, link);
    socket.once('close', () => this.links.delete(socket));
    return link;
  }
}
