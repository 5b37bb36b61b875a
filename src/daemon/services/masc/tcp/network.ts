import { once } from 'node:events';
import { connect, createServer, isIPv4, type Server, type Socket } from 'node:net';
import { canonicalHost } from '../../../../address/text.js';
import { type DatedCertificate, distinct } from '../../../../config/certificates.js';
import type { Config } from '../../../../config/config.js';
import { type Endpoint, formatEndpoint } from '../../../../config/hosts.js';
import type { Link, LinkHandler, Network } from '../../../../masc/session/transport.js';
import type { PeerSettings } from '../../../../masc/settings.js';
import { causeOf, codeOf, StartError } from '../../../../system/errors.js';
import type { Emit } from '../../../host/events.js';
import type { Change } from '../../../host/service.js';
import { type Credentials, readCredentials } from './credentials.js';
import { Handshake } from './handshake.js';
import { type Checks, failureOf, looksLikeTls, SocketLink } from './link.js';
import { type Direction, Refusals } from './refusals.js';

/** The most incoming TLS handshakes that one peer may have under way at a time. */
const MAX_HANDSHAKES = 8;
/**
 * The most incoming connections of one peer that may stay half closed, with only our side closed. Each of them holds a
 * file descriptor.
 */
const MAX_LINGERING = 16;
/**
 * A hint for a connection that ends before its first byte. In TLS 1.3 the client finishes its handshake before the
 * server checks the client's certificate, so a refusal looks like a plain disconnection.
 */
const UNANSWERED = ' right after the TLS handshake; it may have refused our certificate';

/** Offers an incoming connection to the node, which returns a handler for it, or undefined to refuse it. */
type Accept = (address: string, link: Link) => LinkHandler | undefined;

const ADVICE: Readonly<Record<string, string>> = {
  EADDRINUSE: 'stop the program that uses it, or change listen',
  EADDRNOTAVAIL: 'listen must name an address of this machine',
  EACCES: 'choose a port above 1023',
};

/** The daemon's MASC connections, dialled and accepted. */
export class TcpNetwork implements Network {
  private readonly servers: Server[] = [];
  private readonly links = new Map<Socket, SocketLink>();
  /** The incoming TLS handshakes under way, by peer address and oldest first. */
  private readonly handshakes = new Map<string, Set<Handshake>>();
  /** The sockets that each peer has opened, oldest first. */
  private readonly callers = new Map<string, Set<Socket>>();
  private readonly refusals: Refusals;
  private credentials: ReadonlyMap<string, Credentials>;

  /** Throws StartError if a peer's TLS files are unusable. */
  constructor(
    private config: Pick<Config, 'localAddresses' | 'tls' | 'masc'>,
    private readonly emit: Emit,
  ) {
    this.credentials = readCredentials(config.tls);
    this.refusals = new Refusals(emit);
  }

  get certificates(): DatedCertificate[] {
    return distinct([...this.credentials.values()].flatMap(({ dates }) => dates));
  }

  dial(peer: PeerSettings, handler: LinkHandler): Link {
    const { address, port } = peer;
    const socket = connect({ host: address, port, localAddress: this.config.localAddresses.get(address) });
    const credentials = this.credentials.get(address);
    if (credentials) return this.dialSecurely(socket, peer, credentials, handler);
    const link = this.adopt(socket, this.plainOnly(peer, 'to'));
    link.attach(handler);
    return link;
  }

  async listen(endpoints: readonly Endpoint[], accept: Accept): Promise<void> {
    for (const endpoint of endpoints) {
      // A socket on `::` also accepts IPv4 connections, unless `listen` has an IPv4 entry with the same port.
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

  /**
   * Prepares a reload by reading the TLS files again, and throws StartError if they are unusable. `restarts` lists the
   * peers whose sessions must be restarted.
   */
  prepare(next: Config): Change & { readonly restarts: readonly string[] } {
    const credentials = readCredentials(next.tls);
    const known = new Set(this.config.masc.peers.map(({ address }) => address));
    const summary: string[] = [];
    const restarts: string[] = [];
    for (const { address } of next.masc.peers) {
      if (!known.has(address)) continue;
      const [old, now] = [this.credentials.get(address), credentials.get(address)];
      const moved = next.localAddresses.get(address) !== this.config.localAddresses.get(address);
      if (moved || old?.trust !== now?.trust) restarts.push(address);
      if (old?.trust !== now?.trust) summary.push(`changed tls of peer ${address}`);
      else if (old?.shown !== now?.shown)
        summary.push(`our new certificate serves new connections with peer ${address}; it drops no session`);
    }
    return {
      summary,
      restarts,
      apply: () => {
        // A handshake that is under way is abandoned if its peer's TLS settings changed, so that it cannot pass under
        // the old settings.
        for (const address of this.handshakes.keys()) {
          if (this.credentials.get(address)?.trust !== credentials.get(address)?.trust)
            this.abandonHandshakes(address);
        }
        this.config = next;
        this.credentials = credentials;
      },
    };
  }

  /**
   * Closes every connection, and resolves once the remaining output has been sent or the wait for that has timed out.
   */
  async close(): Promise<void> {
    for (const server of this.servers.splice(0)) server.close();
    for (const address of this.handshakes.keys()) this.abandonHandshakes(address);
    const closing = [...this.links].map(([socket, link]) => {
      link.close();
      return new Promise((closed) => socket.once('close', closed));
    });
    await Promise.all(closing);
  }

  private dialSecurely(
    socket: Socket,
    peer: PeerSettings,
    credentials: Credentials,
    handler: LinkHandler,
  ): Link {
    let handshake: Handshake | undefined;
    let link: SocketLink | undefined;
    let closed = false;
    socket.on('error', (error) => {
      if (!handshake && !closed) handler.closed(failureOf(error));
    });
    socket.once('connect', () => {
      handshake = new Handshake(socket, credentials, {
        passed: (secure) => {
          link = this.adopt(secure, { hint: UNANSWERED });
          link.attach(handler);
          handler.connected();
        },
        failed: (cause) => {
          this.refusals.report(peer, 'to', cause);
          handler.closed(cause);
        },
      });
      handshake.asClient();
    });
    return {
      write: (bytes) => link?.write(bytes) ?? false,
      close: () => {
        closed = true;
        if (link) link.close();
        else if (handshake) handshake.abandon();
        else socket.destroy();
      },
    };
  }

  private admit(socket: Socket, accept: Accept): void {
    // `remoteAddress` is undefined if the caller has already hung up.
    const address = socket.remoteAddress && canonicalHost(socket.remoteAddress);
    const peer = this.config.masc.peers.find((one) => one.address === address);
    if (!peer) {
      socket.destroy();
      if (address) this.emit({ kind: 'connection-refused', address });
      return;
    }
    const offer = (ready: Socket, checks?: Checks): void => {
      const link = this.adopt(ready, checks);
      const handler = accept(peer.address, link);
      if (handler) link.attach(handler);
      else ready.destroy();
      this.limitLingering(peer.address, ready);
    };
    const credentials = this.credentials.get(peer.address);
    if (credentials) this.challenge(socket, peer, credentials, offer);
    else offer(socket, this.plainOnly(peer, 'from'));
  }

  private limitLingering(address: string, newcomer: Socket): void {
    const sockets = this.callers.get(address) ?? new Set();
    this.callers.set(address, sockets.add(newcomer));
    newcomer.once('close', () => sockets.delete(newcomer));
    const lingering = [...sockets].filter((socket) => socket.writableEnded);
    for (const socket of lingering.slice(0, -MAX_LINGERING)) socket.destroy();
  }

  /**
   * Runs the TLS handshake of an incoming connection. The node is offered the connection only after it has passed, so a
   * failed handshake cannot disturb the peer's existing session.
   */
  private challenge(
    socket: Socket,
    peer: PeerSettings,
    credentials: Credentials,
    offer: (secure: Socket) => void,
  ): void {
    const pending = this.handshakes.get(peer.address) ?? new Set();
    this.handshakes.set(peer.address, pending);
    // At the limit the oldest handshake is dropped, so that silent connections cannot lock the real peer out.
    const [oldest] = pending;
    if (pending.size >= MAX_HANDSHAKES) oldest?.fail('it has too many TLS handshakes under way');
    const handshake = new Handshake(socket, credentials, {
      passed: (secure) => {
        pending.delete(handshake);
        offer(secure);
      },
      failed: (cause) => {
        pending.delete(handshake);
        this.refusals.report(peer, 'from', cause);
      },
    });
    pending.add(handshake);
    handshake.asServer();
  }

  private abandonHandshakes(address: string): void {
    for (const handshake of this.handshakes.get(address) ?? []) handshake.abandon();
    this.handshakes.delete(address);
  }

  /**
   * Returns a check that closes a plain connection if the peer speaks TLS on it. The node would otherwise report a bad
   * MASC header and back off.
   */
  private plainOnly(peer: PeerSettings, direction: Direction): Checks {
    return {
      screen: (first) => {
        if (!looksLikeTls(first)) return undefined;
        const cause = 'it speaks TLS, but tls is not set for it here';
        this.refusals.report(peer, direction, cause);
        return cause;
      },
    };
  }

  private adopt(socket: Socket, checks?: Checks): SocketLink {
    const link = new SocketLink(socket, checks);
    this.links.set(socket, link);
    socket.once('close', () => this.links.delete(socket));
    return link;
  }
}
