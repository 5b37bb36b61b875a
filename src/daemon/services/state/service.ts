import type { Daemon, Running, Service } from '../../host/service.js';
import { backup } from './backup.js';
import { openState, requireSqlite } from './open.js';

/**
 * Opens state.db, in which the MASC node, the lease engine and the BGP route service keep what must outlast a restart.
 */
export const stateService: Service<never> = {
  config: ['stateDir'],
  needsRestart: ['stateDir'],
  load() {
    requireSqlite();
    return start;
  },
};

function start(daemon: Daemon): Running {
  const { stateDir, masc } = daemon.config;
  daemon.state = openState(stateDir, masc.domain);
  return { handlers: { 'GET /v1/backup': backup(daemon) }, stop: daemon.state.close };
}
