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

/** Incoming TLS handshakes under way, for one peer. */
const MAX_HANDSHAKES = 8;
/** Incoming connections of one peer that we have closed and it has not. Each holds a descriptor. */
const MAX_LINGERING = 16;
/** In TLS 1.3 the caller has finished before its own certificate is judged. */
const UNANSWERED = ' right after the TLS handshake; it may have refused our certificate';

/** Undefined refuses the connection. */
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
  /** By peer address, oldest first. */
  private readonly handshakes = new Map<string, Set<Handshake>>();
  /** The sockets that each peer has opened, oldest first. */
  private readonly callers = new Map<string, Set<Socket>>();
  private readonly refusals: Refusals;
  private credentials: ReadonlyMap<string, Credentials>;

  /** Throws StartError if a peer's TLS files cannot serve. */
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

  /** Reads the TLS files again, or throws a StartError. `restarts` names the peers whose sessions must start anew. */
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
        // One that is under way must not pass by the old rules.
        for (const address of this.handshakes.keys()) {
          if (this.credentials.get(address)?.trust !== credentials.get(address)?.trust)
            this.abandonHandshakes(address);
        }
        this.config = next;
        this.credentials = credentials;
      },
    };
  }

  /** Resolves once what was written has gone out, or has had its time. */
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
    // A caller that has already hung up has no address.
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

  /** The protocol hears of a caller only once it has passed, so a failure cannot touch the peer's session. */
  private challenge(
    socket: Socket,
    peer: PeerSettings,
    credentials: Credentials,
    offer: (secure: Socket) => void,
  ): void {
    const pending = this.handshakes.get(peer.address) ?? new Set();
    this.handshakes.set(peer.address, pending);
    // The oldest goes, so that silent connections cannot lock the real peer out.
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

  /** Keeps TLS from the protocol, which would call it a bad header and back off. */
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
