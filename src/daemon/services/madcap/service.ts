import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../../../config/config.js';
import { StartError } from '../../../system/errors.js';
import type { Daemon, Service } from '../../host/service.js';

const KEYS = {
  allow: 'allow',
  maxLeasesPerClient: 'max-leases-per-client',
  clockSkew: 'clock-skew',
  extraAllocationTime: 'extra-allocation-time',
  offerHold: 'offer-hold',
} as const;

export async function startMadcap(daemon: Daemon): Promise<Service> {
  const { madcap } = daemon.config;
  const running = madcap && (await (await import('./serve.js')).serve(daemon, madcap));
  daemon.problems.add(['madcap'], () =>
    (running?.faults() ?? []).map((why) => ({
      kind: 'madcap',
      text: `MADCAP clients may not find this server: ${why}. Mend the interface, and mascd takes it up by itself; or correct madcap.listen and restart.`,
    })),
  );
  return {
    prepare(next: Config) {
      const old = daemon.config.madcap;
      if (!isDeepStrictEqual(new Set(old?.listen), new Set(next.madcap?.listen)))
        throw new StartError('a change of madcap.listen needs a restart of mascd');
      const fields = Object.keys(KEYS) as (keyof typeof KEYS)[];
      return {
        summary: fields
          .filter((field) => !isDeepStrictEqual(old?.[field], next.madcap?.[field]))
          .map((field) => `changed madcap.${KEYS[field]}`),
        apply: () => next.madcap && running?.reconfigure(next.madcap),
      };
    },
    stop: () => running?.stop(),
  };
}
