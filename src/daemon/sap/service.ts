import { isDeepStrictEqual } from 'node:util';
import { causeOf } from '../../system/errors.js';
import { StartError } from '../errors.js';
import { addMetrics } from '../observe/metrics.js';
import type { Daemon, Service } from '../service.js';
import type { DeviceSockets } from '../udp/device-socket.js';
import type { RunningSap } from './running.js';

export async function startSap(daemon: Daemon): Promise<Service> {
  let running: RunningSap | undefined;
  const stop = (): void => {
    running?.stop();
    running = undefined;
  };
  /** Does all that can fail, so that what it returns cannot. */
  const prepare = async (interfaces: readonly string[] = []): Promise<() => void> => {
    if (interfaces.length === 0) return stop;
    const { RunningSap } = await import('./running.js');
    const devices = await sapSockets();
    return () => {
      running ??= new RunningSap(daemon, devices);
      running.listenOn(interfaces);
    };
  };
  (await prepare(daemon.config.sap?.interfaces))();
  addMetrics(daemon, () => running?.metrics() ?? []);
  daemon.problems.add(['sap'], () => running?.problems() ?? []);
  return {
    async prepare({ sap }) {
      const old = daemon.config.sap;
      if (isDeepStrictEqual(new Set(old?.interfaces), new Set(sap?.interfaces)))
        return { summary: [], apply() {} };
      const summary = old && sap ? 'changed sap.interfaces' : `${sap ? 'added' : 'removed'} sap`;
      return { summary: [summary], apply: await prepare(sap?.interfaces) };
    },
    stop,
  };
}

export async function sapSockets(): Promise<DeviceSockets> {
  const { loadDeviceSockets } = await import('../udp/device-socket.js');
  return loadDeviceSockets('sap').catch((error) => {
    if (error instanceof StartError) throw error;
    throw new StartError(
      `SAP cannot bind sockets to interfaces: ${causeOf(error)}; remove sap to run without it`,
    );
  });
}
