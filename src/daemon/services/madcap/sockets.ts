import { type Address, familyOf } from '../../../address/address.js';
import type { Scope } from '../../../address/scope.js';
import { formatAddress, parseAddress } from '../../../address/text.js';
import type { Endpoint } from '../../../config/hosts.js';
import { formatEndpoint, isLoopback, zoneOf } from '../../../config/hosts.js';
import { serverGroups } from '../../../madcap/groups.js';
import type { Ingress, MadcapServer } from '../../../madcap/server/server.js';
import { causeOf, codeOf, StartError } from '../../../system/errors.js';
import { Outbox, readInBursts } from '../../../system/udp/bursts.js';
import { Groups, type Membership } from '../../../system/udp/groups.js';
import {
  type InterfaceAddress,
  interfaceAddresses,
  subnetMatcher,
  withoutZone,
} from '../../../system/udp/interfaces.js';
import { bindUdp, type OnDatagram } from '../../../system/udp/socket.js';
import type { Seconds, Timer } from '../../../time/clock.js';
import { SerialQueue } from '../../../time/task-queue.js';
import type { Daemon } from '../../host/service.js';

/** The time between checks of the machine's interfaces, which may come and go while the server runs. */
const POLL: Seconds = 2;

interface Listener extends Required<Endpoint> {
  readonly ingress: Ingress;
  /** The listener's socket, which is undefined until this machine has the listen address. */
  socket?: Outbox;
  /**
   * `index` is the kernel's number for the interface when the socket was bound. If it changes, the socket is bound
   * anew.
   */
  index?: number;
}

/**
 * The UDP sockets of the MADCAP server. Each listen address has a unicast socket, which also sends every answer, and
 * MADCAP's multicast groups are joined on the interface of that address. The sockets are opened and closed as the
 * interfaces come and go.
 */
export class MadcapSockets {
  /** The reasons why some clients cannot reach the server at present, worded for the operator. */
  faults: readonly string[] = [];
  private listeners: readonly Listener[] = [];
  private readonly groups = new Groups(
    (membership) => this.receiverFor(membership),
    ({ on }) => {
      for (const { name } of on) this.joinedOn.add(name);
    },
  );
  private readonly joinedOn = new Set<string>();
  private readonly poll: Timer;
  private readonly joins = new SerialQueue();
  private isClosed = false;

  constructor(
    private readonly server: MadcapServer,
    private readonly daemon: Pick<Daemon, 'clock' | 'events'>,
    private readonly scopes: () => readonly Scope[],
  ) {
    this.poll = daemon.clock.timer(() => void this.join());
  }

  isOwn(address: Address): boolean {
    return this.listeners.some(({ ingress }) => ingress.server === address);
  }

  async open(listen: readonly Required<Endpoint>[]): Promise<void> {
    this.listeners = listen.map((endpoint) => this.listenerOn(endpoint));
    for (const listener of this.listeners) {
      try {
        await this.bind(listener);
      } catch (error) {
        await this.close();
        throw new StartError(`${cannotServe(listener, error)}; check madcap.listen`);
      }
    }
    await this.join();
    const addresses = listen.map(formatEndpoint);
    this.report('madcap-started', 'info', `Serving MADCAP on ${addresses.join(', ')}`, { listen: addresses });
  }

  /**
   * Binds sockets and joins groups to match the present interfaces and scopes. A step that fails is tried again at the
   * next poll.
   */
  join(): Promise<void> {
    return this.joins.run(async () => {
      if (this.isClosed) return;
      const faults = await this.follow().catch((error) => [`cannot list interfaces: ${causeOf(error)}`]);
      for (const why of faults.filter((fault) => !this.faults.includes(fault)))
        this.report('madcap-join-failed', 'warn', `MADCAP clients may not find this server: ${why}`, { why });
      for (const name of this.joinedOn)
        this.report('madcap-joined', 'info', `Joined MADCAP's groups on ${name}`, { interface: name });
      this.joinedOn.clear();
      this.faults = faults;
      if (faults.length > 0 || this.listeners.some(({ host }) => !isLoopback(host))) this.poll.start(POLL);
    });
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.joins.drained();
    this.poll.stop();
    for (const listener of this.listeners) unbind(listener);
    await this.groups.set([]);
  }

  /** Binds the listeners and joins their groups, and resolves with a description of each step that failed. */
  private async follow(): Promise<string[]> {
    const needed = this.listeners.filter(({ host, socket }) => !socket || !isLoopback(host));
    const known = needed.length > 0 ? interfaceAddresses() : [];
    const faults = new Set<string>();
    const wanted = new Map<string, Membership>();
    for (const listener of needed) {
      const { host, port, ingress } = listener;
      const local = known.find((one) => one.host === host);
      if (local && local.index !== listener.index) unbind(listener);
      listener.index = local?.index;
      try {
        await this.bind(listener);
      } catch (error) {
        faults.add(cannotServe(listener, error));
        continue;
      }
      if (!local || !listener.socket) faults.add(`no interface that is up has the address ${host}`);
      else if (!local.isLoopback) {
        for (const group of serverGroups(this.scopes(), familyOf(ingress.server)).map(formatAddress)) {
          const key = `${group} ${port}`;
          wanted.set(key, { group, port, on: [...(wanted.get(key)?.on ?? []), local] });
        }
      }
    }
    for (const { membership, error } of await this.groups.set([...wanted.values()]))
      faults.add(`joining ${membership.group} failed: ${causeOf(error)}`);
    return [...faults];
  }

  private listenerOn({ host, port }: Required<Endpoint>): Listener {
    const ingress: Ingress = {
      server: parseAddress(withoutZone(host)),
      group: undefined,
      // The socket may be gone by now, because the lease transaction that a reply waits for can end after the socket
      // has closed.
      send: (data, client, clientPort) => listener.socket?.send(data, client, clientPort),
    };
    const listener: Listener = { host, port, ingress };
    return listener;
  }

  /**
   * Binds the listener's socket if it has none. It is no error if the machine lacks the address, because the interface
   * may come up later.
   */
  private async bind(listener: Listener): Promise<void> {
    const { host, port, ingress } = listener;
    const receive: OnDatagram = (data, client, from) => this.server.receive(data, client, from, ingress);
    try {
      listener.socket ??= new Outbox(readInBursts(await bindUdp(host, port, receive), receive));
    } catch (error) {
      // EINVAL and ENODEV mean that the zone of an IPv6 address, the part after `%`, names no existing interface.
      const absent = host.includes('%') ? ['EADDRNOTAVAIL', 'EINVAL', 'ENODEV'] : ['EADDRNOTAVAIL'];
      if (!absent.includes(codeOf(error) ?? '')) throw error;
    }
  }

  private report(name: string, level: 'info' | 'warn', text: string, fields: Record<string, unknown>): void {
    this.daemon.events.emit({ kind: 'report', name, level, text, fields });
  }

  /**
   * Returns the receiver of one group's datagrams. If there are several listen addresses, the one on the client's link
   * answers. A client behind a router is answered from the first.
   */
  private receiverFor({ group, port, on }: Membership): OnDatagram {
    const ways = on.flatMap((local) => {
      const listener = this.listeners.find((one) => one.host === local.host && one.port === port);
      return listener
        ? [{ isNear: nearTo(local), ingress: { ...listener.ingress, group: parseAddress(group) } }]
        : [];
    });
    return (data, client, from) => {
      const way = (ways.length > 1 && ways.find(({ isNear }) => isNear(client))) || ways[0];
      if (way) this.server.receive(data, client, from, way.ingress);
    };
  }
}

function unbind(listener: Listener): void {
  listener.socket?.close();
  listener.socket = undefined;
}

function cannotServe({ host, port }: Listener, error: unknown): string {
  return `cannot serve MADCAP on UDP ${formatEndpoint({ host, port })}: ${causeOf(error)}`;
}

function nearTo({ name, host, prefixLength }: InterfaceAddress): (client: string) => boolean {
  const isInSubnet = subnetMatcher([[host, prefixLength]]);
  return (client) => (client.includes('%') ? zoneOf(client) === name : isInSubnet(client));
}
