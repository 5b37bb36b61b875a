import type { Socket } from 'node:dgram';
import { isDeepStrictEqual } from 'node:util';
import { type Attachment, multicastInterface } from '../../system/udp/interfaces.js';
import { bindUdp, type OnDatagram } from '../../system/udp/socket.js';

export interface Membership {
  readonly group: string;
  readonly port: number;
  readonly on: readonly Attachment[];
}

/**
 * Multicast groups, each with a socket that is bound to it. So the socket says where a datagram was sent, and none
 * nears the kernel's limit on groups. It does not say on which interface the datagram came.
 */
export class Groups {
  private joined: { membership: Membership; sockets: Socket[] }[] = [];
  private last: Promise<unknown> = Promise.resolve();

  constructor(private readonly receiverFor: (membership: Membership) => OnDatagram) {}

  /** Joins these and leaves the rest. Resolves with those that failed, which the next call tries again. */
  set(wanted: readonly Membership[]): Promise<{ membership: Membership; error: unknown }[]> {
    const next = this.last.then(() => this.change(wanted));
    this.last = next;
    return next;
  }

  private async change(wanted: readonly Membership[]): ReturnType<Groups['set']> {
    this.joined = this.joined.filter(({ membership, sockets }) => {
      const stays = wanted.some((other) => isDeepStrictEqual(other, membership));
      if (!stays) for (const socket of sockets) socket.close();
      return stays;
    });
    const failures = [];
    for (const membership of wanted) {
      if (this.joined.some((other) => isDeepStrictEqual(other.membership, membership))) continue;
      const sockets: Socket[] = [];
      try {
        await this.join(membership, sockets);
        this.joined.push({ membership, sockets });
      } catch (error) {
        for (const socket of sockets) socket.close();
        failures.push({ membership, error });
      }
    }
    return failures;
  }

  private async join(membership: Membership, sockets: Socket[]): Promise<void> {
    const { group, port, on } = membership;
    const receive = this.receiverFor(membership);
    // An IPv6 group of interface or link scope can be bound only with its zone.
    const needsZone = /^ff.[12]:/.test(group);
    for (const attachment of new Map(on.map((one) => [one.name, one])).values()) {
      if (needsZone || sockets.length === 0)
        sockets.push(await bindUdp(needsZone ? `${group}%${attachment.name}` : group, port, receive, true));
      sockets.at(-1)?.addMembership(group, multicastInterface(attachment));
    }
  }
}
