import { MadcapClient } from '../../../madcap/client/client.js';
import { type ProcedureOptions, Procedures } from '../../../madcap/client/procedures.js';
import { LOCAL_TTL } from '../../../madcap/groups.js';
import { typeName } from '../../../madcap/wire/message.js';
import { RealClock } from '../../../system/clock.js';
import { causeOf } from '../../../system/errors.js';
import {
  type InterfaceAddress,
  interfaceAddresses,
  multicastInterface,
} from '../../../system/udp/interfaces.js';
import { bindUdp } from '../../../system/udp/socket.js';
import { BAD_USAGE, Failure } from '../../program.js';
import { serverText } from './flags.js';

/** Opens a UDP socket, runs `work` with a MADCAP client on that socket, and closes the socket afterwards. */
export async function withClient<T>(
  procedureOptions: ProcedureOptions,
  interfaceName: string | undefined,
  work: (procedures: Procedures) => Promise<T>,
): Promise<T> {
  const family = procedureOptions.to.host.includes(':') ? 6 : 4;
  const local = interfaceName === undefined ? undefined : addressOfInterface(interfaceName, family);
  const socket = await bindUdp(family === 4 ? '0.0.0.0' : '::', 0, (data, host, port) =>
    client.receive(data, { host, port }),
  ).catch((error) => {
    throw new Failure(`cannot open an IPv${family} socket: ${causeOf(error)}`);
  });
  let fail: (failure: Failure) => void;
  const failed = new Promise<never>((_, reject) => {
    fail = reject;
  });
  const clock = new RealClock(() => {});
  const client: MadcapClient = new MadcapClient({
    clock,
    random: Math.random,
    send: (data, to) =>
      socket.send(data, to.port, to.host, (error) => {
        const advice = procedureOptions.isMulticast ? '; give --interface or --server' : '';
        if (error) fail(new Failure(`cannot send to ${serverText(to)}: ${causeOf(error)}${advice}`));
      }),
    retransmitting: (type, to) =>
      console.error(`No answer from ${serverText(to)} yet; sending the ${typeName(type)} again.`),
  });
  try {
    if (procedureOptions.isMulticast) socket.setMulticastTTL(LOCAL_TTL);
    if (local) socket.setMulticastInterface(multicastInterface(local));
    return await Promise.race([failed, work(new Procedures(client, clock, procedureOptions))]);
  } finally {
    clock.stop();
    socket.close();
  }
}

function addressOfInterface(name: string, family: 4 | 6): InterfaceAddress {
  const usable = interfaceAddresses().filter((one) => one.family === family && !one.isLoopback);
  const found = usable.find((one) => one.name === name || one.host === name);
  if (found) return found;
  const names = [...new Set(usable.map((one) => one.name))].join(', ') || 'there is none';
  throw new Failure(
    `--interface: expected one that is up with an IPv${family} address (${names}), got ${JSON.stringify(name)}; on loopback, use --server`,
    BAD_USAGE,
  );
}
