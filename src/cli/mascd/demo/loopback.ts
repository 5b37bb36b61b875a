import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';

/**
 * A `Loopback` gives each of several daemons its own loopback address, because MASC tells peers apart by
 * address.
 */
export interface Loopback {
  readonly port: number;
  address(host: number): string;
}

/**
 * Picks a random /24 of 127/8 and a free port, so that a run does not interfere with another run or a real
 * mascd.
 */
export async function pickLoopback(): Promise<Loopback> {
  const network = `127.${randomInt(1, 255)}.${randomInt(256)}`;
  const probe = createServer();
  await once(probe.listen(0, `${network}.1`), 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return { port, address: (host) => `${network}.${host}` };
}
