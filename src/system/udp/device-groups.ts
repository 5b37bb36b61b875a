import type { Socket } from 'node:dgram';
import { type Address, compareAddresses, type Family, familyOf } from '../../address/address.js';
import { formatAddress, parseAddress } from '../../address/text.js';
import { isRoutable } from '../../mzap/wire.js';
import { causeOf } from '../errors.js';
import type { DeviceSockets } from './device-socket.js';
import { type InterfaceAddress, interfaceAddresses, multicastInterface, withoutZone } from './interfaces.js';
import { memberships } from './memberships.js';

type Addressed = InterfaceAddress & { readonly address: Address };

/**
 * `DeviceGroups` keeps one socket for each multicast group on each interface. Each socket thus hears only its own
 * interface, and stays far below the kernel's limit on the groups that a socket may join. The sockets follow the
 * interfaces as those come and go.
 */
export class DeviceGroups {
  /** `errors` holds, by interface name, the reason why the last update could not join all groups there. */
  errors = new Map<string, string>();
  /**
   * The interfaces' addresses are sorted with the routable ones first and then from the lowest, so the first match is
   * the one to use.
   */
  protected attached: Addressed[] = [];
  protected readonly sockets = new Map<string, { socket: Socket; binding: string; wasListed?: boolean }>();

  constructor(
    private readonly devices: DeviceSockets,
    private readonly port: number,
    /** `setUp` is called for each new socket, before the socket joins its group. */
    private readonly setUp: (socket: Socket, local: InterfaceAddress, group: Address) => void,
  ) {}

  addressOn(name: string, family: Family): Addressed | undefined {
    return this.attached.find((one) => one.name === name && one.family === family);
  }

  /** Joins the wanted groups and leaves all others. A join that fails is tried again by the next call. */
  update(wanted: readonly { interface: string; group: Address }[]): void {
    this.errors = new Map();
    try {
      this.attached = interfaceAddresses()
        .map((one) => ({ ...one, address: parseAddress(withoutZone(one.host)) }))
        .sort(
          ({ address: a }, { address: b }) =>
            Number(isRoutable(b)) - Number(isRoutable(a)) || compareAddresses(a, b),
        );
    } catch (error) {
      for (const one of wanted) this.errors.set(one.interface, `cannot list interfaces: ${causeOf(error)}`);
      return;
    }
    const kept = new Set<string>();
    const joined: { key: string; name: string; group: Address }[] = [];
    const isMember = memberships();
    for (const { interface: name, group } of wanted) {
      const index = this.devices.indexOf(name);
      if (!this.attached.some((one) => one.name === name))
        this.errors.set(name, index === 0 ? 'there is no such interface' : 'it is down or has no address');
      const local = this.addressOn(name, familyOf(group));
      if (!local) continue;
      const key = `${name} ${group}`;
      const binding = `${index} ${local.host}`;
      kept.add(key);
      const open = this.sockets.get(key);
      if (open?.binding === binding && (!open.wasListed || isMember(name, group))) continue;
      this.close(key);
      try {
        this.join(key, binding, local, group);
        joined.push({ key, name, group });
      } catch (error) {
        this.close(key);
        this.errors.set(name, `cannot join ${formatAddress(group)}: ${causeOf(error)}`);
      }
    }
    for (const key of this.sockets.keys()) if (!kept.has(key)) this.close(key);
    const isListed = joined.length > 0 ? memberships() : isMember;
    for (const { key, name, group } of joined) {
      const open = this.sockets.get(key);
      if (open) open.wasListed = isListed(name, group);
    }
  }

  private join(key: string, binding: string, local: InterfaceAddress, group: Address): void {
    const socket = this.devices.open(local.name, group, this.port);
    this.sockets.set(key, { socket, binding });
    this.setUp(socket, local, group);
    socket.addMembership(formatAddress(group), multicastInterface(local));
  }

  private close(key: string): void {
    this.sockets.get(key)?.socket.close();
    this.sockets.delete(key);
  }
}
