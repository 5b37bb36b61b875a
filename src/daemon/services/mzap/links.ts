import { type Address, type Family, familyOf } from '../../../address/address.js';
import { formatAddress } from '../../../address/text.js';
import { localGroup, MZAP_PORT, MZAP_TTL } from '../../../mzap/settings.js';
import { isRoutable } from '../../../mzap/wire.js';
import { DeviceGroups } from '../../../system/udp/device-groups.js';
import type { DeviceSockets } from '../../../system/udp/device-socket.js';
import { multicastInterface } from '../../../system/udp/interfaces.js';

/** The sockets on which MZAP messages are received and sent, one for each interface and multicast group. */
export class Links extends DeviceGroups {
  constructor(devices: DeviceSockets, receive: (data: Uint8Array, name: string, group: Address) => void) {
    super(devices, MZAP_PORT, (socket, local, group) => {
      socket.on('message', (data) => receive(data, local.name, group));
      socket.setMulticastTTL(MZAP_TTL);
      socket.setMulticastLoopback(false);
      socket.setMulticastInterface(multicastInterface(local));
    });
  }

  addressOf(name: string, family: Family): Address | undefined {
    const address = this.addressOn(name, family)?.address;
    return address !== undefined && isRoutable(address) ? address : undefined;
  }

  isOwn(address: Address): boolean {
    return this.attached.some((one) => one.address === address);
  }

  send(name: string, group: Address, data: Uint8Array): void {
    const open = this.sockets.get(`${name} ${localGroup(familyOf(group))}`);
    open?.socket.send(data, MZAP_PORT, formatAddress(group));
  }
}
