import { isDeepStrictEqual } from 'node:util';
import { Refusal } from '../../host/api/request.js';
import { addMetrics } from '../../host/metrics.js';
import type { ApiService, Daemon } from '../../host/service.js';
import type { NmosRoute } from './routes.js';
import type { Running } from './run.js';

const KEYS = ['registries', 'networks', 'mode', 'ranges', 'ca', 'auth'] as const;

export async function startNmos(daemon: Daemon): Promise<ApiService<NmosRoute>> {
  let running: Running | undefined;
  const { nmos } = daemon.config;
  if (nmos) {
    running = (await import('./run.js')).run(daemon, nmos);
    const unsubscribe = daemon.events.subscribe(({ kind }) => {
      if (kind !== 'started') return;
      unsubscribe();
      // By then the node has restored its prefixes, without which every lease would look lost.
      setImmediate(() => running?.follow());
    });
  }
  daemon.problems.add(['nmos'], () => running?.problems() ?? []);
  addMetrics(daemon, () => running?.metrics() ?? []);
  return {
    handlers: {
      'GET /v1/senders': (query, context) => running?.handlers['GET /v1/senders'](query, context) ?? [],
      'GET /v1/jwks.json': (query, context) =>
        running?.handlers['GET /v1/jwks.json'](query, context) ?? { keys: [] },
      'POST /v1/sender/move': (body, context) => {
        if (!running) throw new Refusal(409, 'NMOS is off; set nmos.registries in the config');
        return running.handlers['POST /v1/sender/move'](body, context);
      },
    },
    async prepare({ nmos: next }) {
      const old = daemon.config.nmos;
      const run = next && (await import('./run.js')).run;
      const changed = KEYS.filter((key) => !isDeepStrictEqual(old?.[key], next?.[key]));
      return {
        summary:
          !old === !next
            ? changed.map((key) => `changed nmos.${key}`)
            : [next ? 'started NMOS' : 'stopped NMOS'],
        apply() {
          if (next && run) {
            if (running) running.reconfigure(next);
            else running = run(daemon, next);
            running.follow();
          } else {
            running?.stop();
            running = undefined;
          }
        },
      };
    },
    stop() {
      running?.stop();
      running = undefined;
    },
  };
}
