import { isDeepStrictEqual } from 'node:util';
import type { ZonesJson } from '../../../api/types.js';
import type { Config } from '../../../config/config.js';
import type { MzapSettings } from '../../../mzap/settings.js';
import { causeOf, StartError } from '../../../system/errors.js';
import type { DeviceSockets } from '../../../system/udp/device-socket.js';
import { addMetrics } from '../../host/metrics.js';
import type { ApiService, Daemon } from '../../host/service.js';
import type { RunningMzap } from './running.js';

const KEYS = {
  interfaces: 'interfaces',
  boundaries: 'boundaries',
  localBoundaries: 'local-boundaries',
  zonesTraveledLimit: 'zones-traveled-limit',
  timers: 'timers',
  leaseFrom: 'lease-from',
} as const;

const OFF: ZonesJson = { interfaces: [], zones: [], problems: [] };

export const settingsOf = ({ mzap }: Config): MzapSettings | undefined =>
  mzap?.interfaces.length ? mzap : undefined;

export async function startMzap(daemon: Daemon): Promise<ApiService<'GET /v1/zones'>> {
  const first = settingsOf(daemon.config);
  let running = first && (await load(daemon))(first);
  addMetrics(daemon, () => running?.metrics() ?? []);
  daemon.problems.add(['zone', 'mzap'], () => running?.problems() ?? []);
  return {
    handlers: { 'GET /v1/zones': () => running?.json() ?? OFF },
    async prepare(next) {
      const changed = (Object.keys(KEYS) as (keyof typeof KEYS)[]).filter(
        (field) => !isDeepStrictEqual(daemon.config.mzap?.[field], next.mzap?.[field]),
      );
      const settings = settingsOf(next);
      const start = settings && !running ? await load(daemon) : undefined;
      return {
        summary:
          daemon.config.mzap && next.mzap
            ? changed.map((field) => `changed mzap.${KEYS[field]}`)
            : changed.slice(0, 1).map(() => `${next.mzap ? 'added' : 'removed'} mzap`),
        apply() {
          if (!settings) {
            running?.stop();
            running = undefined;
            daemon.scopes.setZones([]);
          } else if (start) running = start(settings);
          else if (changed.some((field) => field !== 'leaseFrom')) running?.reconfigure(settings);
        },
      };
    },
    stop: () => running?.stop(),
  };
}

/** All that can fail, so that what it returns cannot. */
async function load(daemon: Daemon): Promise<(settings: MzapSettings) => RunningMzap> {
  const { RunningMzap } = await import('./running.js');
  const devices = await deviceSockets();
  return (settings) => new RunningMzap(daemon, settings, devices);
}

export async function deviceSockets(): Promise<DeviceSockets> {
  const { loadDeviceSockets } = await import('../../../system/udp/device-socket.js');
  return loadDeviceSockets().catch((error) => {
    if (error instanceof StartError) throw error;
    throw new StartError(
      `MZAP cannot bind sockets to interfaces: ${causeOf(error)}; remove mzap to run without it`,
    );
  });
}
