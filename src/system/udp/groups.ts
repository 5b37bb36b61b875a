import type { Socket } from 'node:dgram';
import { isDeepStrictEqual } from 'node:util';
import { parseAddress } from '../../address/text.js';
import { SerialQueue } from '../../time/task-queue.js';
import { readInBursts } from './bursts.js';
import { type Attachment, multicastInterface } from './interfaces.js';
import { type IsMember, memberships } from './memberships.js';
import { bindUdp, type OnDatagram } from './socket.js';

export interface Membership {
  readonly group: string;
  readonly port: number;
  readonly on: readonly Attachment[];
}

interface Joined {
  readonly membership: Membership;
  readonly sockets: Socket[];
  /** The interfaces on which the kernel listed the group once it was joined. */
  listedOn?: string[];
}

/**
 * Multicast groups, each with a socket that is bound to it. So the socket says where a datagram was sent, and none
 * nears the kernel's limit on groups. It does not say on which interface the datagram came.
 */
export class Groups {
  private joined: Joined[] = [];
  private readonly changes = new SerialQueue();

  constructor(
    private readonly receiverFor: (membership: Membership) => OnDatagram,
    private readonly onJoined: (membership: Membership) => void,
  ) {}

  /** Joins these, again if the kernel has dropped them, and leaves the rest. Resolves with those that failed, which the next call tries again. */
  set(wanted: readonly Membership[]): Promise<{ membership: Membership; error: unknown }[]> {
    return this.changes.run(() => this.change(wanted));
  }

  private async change(wanted: readonly Membership[]): ReturnType<Groups['set']> {
    const isMember = memberships();
    this.joined = this.joined.filter(({ membership, sockets, listedOn = [] }) => {
      const stays =
        wanted.some((other) => isDeepStrictEqual(other, membership)) &&
        listedOn.every((name) => isMember(name, parseAddress(membership.group)));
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
    let listed: IsMember | undefined;
    for (const one of this.joined.filter(({ listedOn }) => !listedOn)) {
      listed ??= memberships();
      const group = parseAddress(one.membership.group);
      one.listedOn = one.membership.on.map(({ name }) => name).filter((name) => listed?.(name, group));
      this.onJoined(one.membership);
    }
    return failures;
  }

  private async join(membership: Membership, sockets: Socket[]): Promise<void> {
    const { group, port, on } = membership;
    const receive = this.receiverFor(membership);
    // An IPv6 group of interface or link scope can be bound only with its zone.
    const needsZone = /^ff.[12]:/.test(group);
    for (const attachment of new Map(on.map((one) => [one.name, one])).values()) {
      if (needsZone || sockets.length === 0) {
        const host = needsZone ? `${group}%${attachment.name}` : group;
        sockets.push(readInBursts(await bindUdp(host, port, receive, true), receive));
      }
      sockets.at(-1)?.addMembership(group, multicastInterface(attachment));
    }
  }
}
