import type { Socket } from 'node:dgram';
import { type Address, compareAddresses, type Family, familyOf } from '../../address/address.js';
import { formatAddress, parseAddress } from '../../address/text.js';
import type { Membership } from '../../mzap/host.js';
import { localGroup, MZAP_PORT, MZAP_TTL } from '../../mzap/settings.js';
import { isRoutable } from '../../mzap/wire.js';
import { causeOf } from '../../system/errors.js';
import {
  type Attachment,
  attachments,
  multicastInterface,
  withoutZone,
} from '../../system/udp/interfaces.js';
import { memberships } from '../../system/udp/memberships.js';
import type { DeviceSockets } from '../udp/device-socket.js';

type Addressed = Attachment & { readonly address: Address };

/** MZAP's sockets, one for each group on each interface. They follow the interfaces as those come and go. */
export class Links {
  /** Why an interface is not fully in use. */
  errors = new Map<string, string>();
  /** Routable addresses first, and of those the lowest. */
  private attached: Addressed[] = [];
  private readonly sockets = new Map<string, { socket: Socket; binding: string; wasListed?: boolean }>();

  constructor(
    private readonly devices: DeviceSockets,
    private readonly receive: (data: Uint8Array, name: string, group: Address) => void,
  ) {}

  attachment(name: string, family: Family): Addressed | undefined {
    return this.attached.find((one) => one.name === name && one.family === family);
  }

  addressOf(name: string, family: Family): Address | undefined {
    const address = this.attachment(name, family)?.address;
    return address !== undefined && isRoutable(address) ? address : undefined;
  }

  isOwn(address: Address): boolean {
    return this.attached.some((one) => one.address === address);
  }

  send(name: string, group: Address, data: Uint8Array): void {
    const open = this.sockets.get(`${name} ${localGroup(familyOf(group))}`);
    open?.socket.send(data, MZAP_PORT, formatAddress(group));
  }

  /** Joins these and leaves the rest. What fails is tried again by the next call. */
  update(wanted: readonly Membership[]): void {
    this.errors = new Map();
    try {
      this.attached = attachments()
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
    const isMember = memberships();
    for (const { interface: name, group } of wanted) {
      const index = this.devices.indexOf(name);
      if (!this.attached.some((one) => one.name === name))
        this.errors.set(name, index === 0 ? 'there is no such interface' : 'it is down or has no address');
      const attachment = this.attachment(name, familyOf(group));
      if (!attachment) continue;
      const key = `${name} ${group}`;
      const binding = `${index} ${attachment.host}`;
      kept.add(key);
      const open = this.sockets.get(key);
      if (open?.binding === binding && (!open.wasListed || isMember(name, group))) continue;
      this.close(key);
      try {
        this.join(key, binding, attachment, group);
      } catch (error) {
        this.close(key);
        this.errors.set(name, `cannot join ${formatAddress(group)}: ${causeOf(error)}`);
      }
    }
    for (const key of this.sockets.keys()) if (!kept.has(key)) this.close(key);
  }

  private join(key: string, binding: string, attachment: Attachment, group: Address): void {
    const socket = this.devices.open(attachment.name, group, MZAP_PORT);
    this.sockets.set(key, { socket, binding });
    socket.on('message', (data) => this.receive(data, attachment.name, group));
    socket.setMulticastTTL(MZAP_TTL);
    socket.setMulticastLoopback(false);
    socket.setMulticastInterface(multicastInterface(attachment));
    socket.addMembership(formatAddress(group), multicastInterface(attachment));
    this.sockets.set(key, { socket, binding, wasListed: memberships()(attachment.name, group) });
  }

  private close(key: string): void {
    this.sockets.get(key)?.socket.close();
    this.sockets.delete(key);
  }
}
