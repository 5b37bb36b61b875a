import { isDeepStrictEqual } from 'node:util';
import type { SapConfig } from '../../../config/sections/sap.js';
import { causeOf, StartError } from '../../../system/errors.js';
import type { DeviceSockets } from '../../../system/udp/device-socket.js';
import { addMetrics } from '../../host/metrics.js';
import type { Daemon, Service } from '../../host/service.js';
import type { RunningSap } from './running.js';

export async function startSap(daemon: Daemon): Promise<Service> {
  let running: RunningSap | undefined;
  const stop = (): void => {
    running?.stop();
    running = undefined;
  };
  /** Does all that can fail, so that what it returns cannot. */
  const prepare = async (config: SapConfig | undefined): Promise<() => void> => {
    if (!config?.interfaces.length) return stop;
    const { RunningSap } = await import('./running.js');
    const devices = await sapSockets();
    return () => {
      running ??= new RunningSap(daemon, devices);
      running.listenOn(config);
    };
  };
  (await prepare(daemon.config.sap))();
  addMetrics(daemon, () => running?.metrics() ?? []);
  daemon.problems.add(['sap'], () => running?.problems() ?? []);
  return {
    async prepare({ sap }) {
      const old = daemon.config.sap;
      const changed = (['interfaces', 'groups'] as const).filter(
        (key) => !isDeepStrictEqual(new Set<unknown>(old?.[key]), new Set<unknown>(sap?.[key])),
      );
      if (changed.length === 0) return { summary: [], apply() {} };
      const summary =
        old && sap ? changed.map((key) => `changed sap.${key}`) : [`${sap ? 'added' : 'removed'} sap`];
      return { summary, apply: await prepare(sap) };
    },
    stop,
  };
}

export async function sapSockets(): Promise<DeviceSockets> {
  const { loadDeviceSockets } = await import('../../../system/udp/device-socket.js');
  return loadDeviceSockets('sap').catch((error) => {
    if (error instanceof StartError) throw error;
    throw new StartError(
      `SAP cannot bind sockets to interfaces: ${causeOf(error)}; remove sap to run without it`,
    );
  });
}
