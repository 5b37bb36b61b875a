import type { Socket } from 'node:dgram';
import { type Address, familyOf } from '../../address/address.js';
import type { Scope } from '../../address/scope.js';
import { formatAddress, parseAddress } from '../../address/text.js';
import type { Endpoint } from '../../config/hosts.js';
import { isLoopback, zoneOf } from '../../config/hosts.js';
import { serverGroups } from '../../madcap/groups.js';
import type { Inlet, MadcapServer } from '../../madcap/server/server.js';
import { causeOf } from '../../system/errors.js';
import { type Attachment, attachments, subnetMatcher, withoutZone } from '../../system/udp/interfaces.js';
import { bindUdp, type OnDatagram } from '../../system/udp/socket.js';
import type { Seconds, Timer } from '../../time/clock.js';
import { StartError } from '../errors.js';
import type { Daemon } from '../service.js';
import { formatEndpoint } from '../tcp/network.js';
import { Groups, type Membership } from '../udp/groups.js';

/** How soon a group that could not be joined is tried again. */
const REJOIN: Seconds = 2;

interface Listener extends Required<Endpoint> {
  readonly socket: Socket;
  readonly inlet: Inlet;
}

/** A unicast socket for each listen address, which also sends every answer, and the server groups on its interface. */
export class MadcapSockets {
  private readonly listeners: Listener[] = [];
  private readonly groups = new Groups((membership) => this.receiverFor(membership));
  private readonly rejoin: Timer;
  private problems: readonly string[] = [];
  private isClosed = false;

  constructor(
    private readonly server: MadcapServer,
    private readonly daemon: Pick<Daemon, 'clock' | 'events'>,
    private readonly scopes: () => readonly Scope[],
  ) {
    this.rejoin = daemon.clock.timer(() => void this.join());
  }

  isOwn(address: Address): boolean {
    return this.listeners.some(({ inlet }) => inlet.server === address);
  }

  async open(listen: readonly Required<Endpoint>[]): Promise<void> {
    for (const endpoint of listen) {
      try {
        this.listeners.push(await this.listen(endpoint));
      } catch (error) {
        await this.close();
        throw new StartError(
          `cannot serve MADCAP on UDP ${formatEndpoint(endpoint)}: ${causeOf(error)}; check madcap.listen`,
        );
      }
    }
    await this.join();
    const addresses = listen.map(formatEndpoint);
    const text = `Serving MADCAP on ${addresses.join(', ')}`;
    this.daemon.events.emit({
      kind: 'report',
      name: 'madcap-started',
      level: 'info',
      text,
      fields: { listen: addresses },
    });
  }

  /** Brings the memberships into line with the scopes. Unicast goes on whatever fails here. */
  async join(): Promise<void> {
    if (this.isClosed) return;
    const outward = this.listeners.filter(({ host }) => !isLoopback(host));
    const known = outward.length > 0 ? attachments() : [];
    const problems: string[] = [];
    const wanted = new Map<string, Membership>();
    for (const { host, port, inlet } of outward) {
      const attachment = known.find((one) => one.host === host);
      if (!attachment) problems.push(`the interface of ${host} is not up`);
      if (!attachment || attachment.isLoopback) continue;
      for (const group of serverGroups(this.scopes(), familyOf(inlet.server)).map(formatAddress)) {
        const key = `${group} ${port}`;
        wanted.set(key, { group, port, on: [...(wanted.get(key)?.on ?? []), attachment] });
      }
    }
    for (const { membership, error } of await this.groups.set([...wanted.values()]))
      problems.push(`joining ${membership.group} failed: ${causeOf(error)}`);
    for (const why of problems.filter((problem) => !this.problems.includes(problem))) {
      const text = `MADCAP clients may not find this server by multicast yet: ${why}`;
      this.daemon.events.emit({
        kind: 'report',
        name: 'madcap-join-failed',
        level: 'warn',
        text,
        fields: { why },
      });
    }
    this.problems = problems;
    if (problems.length > 0) this.rejoin.start(REJOIN);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    this.rejoin.stop();
    for (const { socket } of this.listeners.splice(0)) socket.close();
    await this.groups.set([]);
  }

  private async listen({ host, port }: Required<Endpoint>): Promise<Listener> {
    const inlet: Inlet = {
      server: parseAddress(withoutZone(host)),
      group: undefined,
      send: (data, client, clientPort) => {
        // A transaction may end after the socket has closed.
        if (!this.isClosed) socket.send(data, clientPort, client);
      },
    };
    const socket = await bindUdp(host, port, (data, client, from) =>
      this.server.receive(data, client, from, inlet),
    );
    return { host, port, socket, inlet };
  }

  /** Of several listen addresses, the one on the client's link answers; for a client behind a router, the first. */
  private receiverFor({ group, port, on }: Membership): OnDatagram {
    const ways = on.flatMap((attachment) => {
      const listener = this.listeners.find((one) => one.host === attachment.host && one.port === port);
      return listener
        ? [{ isNear: nearTo(attachment), inlet: { ...listener.inlet, group: parseAddress(group) } }]
        : [];
    });
    return (data, client, from) => {
      const way = (ways.length > 1 && ways.find(({ isNear }) => isNear(client))) || ways[0];
      if (way) this.server.receive(data, client, from, way.inlet);
    };
  }
}

function nearTo({ name, host, prefixLength }: Attachment): (client: string) => boolean {
  const isInSubnet = subnetMatcher([[host, prefixLength]]);
  return (client) => (client.includes('%') ? zoneOf(client) === name : isInSubnet(client));
}
