import type { Socket } from 'node:dgram';
import { isDeepStrictEqual } from 'node:util';
import { parseAddress } from '../../address/text.js';
import { SerialQueue } from '../../time/task-queue.js';
import { readInBursts } from './bursts.js';
import { type InterfaceAddress, multicastInterface } from './interfaces.js';
import { type IsMember, memberships } from './memberships.js';
import { bindUdp, type OnDatagram } from './socket.js';

export interface Membership {
  readonly group: string;
  readonly port: number;
  readonly on: readonly InterfaceAddress[];
}

interface Joined {
  readonly membership: Membership;
  readonly sockets: Socket[];
  /**
   * `listedOn` names the interfaces on which the kernel listed the group just after the join. If the group later
   * vanishes from one of them, it is joined again.
   */
  listedOn?: string[];
}

/**
 * `Groups` keeps a socket bound to each multicast group. The socket thus shows to which group a datagram was sent, and
 * no socket comes near the kernel's limit on the groups that it may join. The socket does not show on which interface
 * the datagram arrived.
 */
export class Groups {
  private joined: Joined[] = [];
  private readonly changes = new SerialQueue();

  constructor(
    private readonly receiverFor: (membership: Membership) => OnDatagram,
    private readonly onJoined: (membership: Membership) => void,
  ) {}

  /**
   * Joins the wanted groups, rejoins any that the kernel has dropped, and leaves all others. Resolves with the joins
   * that failed, which the next call tries again.
   */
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
    for (const local of new Map(on.map((one) => [one.name, one])).values()) {
      if (needsZone || sockets.length === 0) {
        const host = needsZone ? `${group}%${local.name}` : group;
        sockets.push(readInBursts(await bindUdp(host, port, receive, true), receive));
      }
      sockets.at(-1)?.addMembership(group, multicastInterface(local));
    }
  }
}
