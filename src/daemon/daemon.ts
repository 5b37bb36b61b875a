import type { Config } from '../config/config.js';
import { MascNode } from '../masc/node.js';
import { mascStorage } from '../store/masc-storage.js';
import { RealClock } from './clock.js';
import { router } from './control/router.js';
import { allRoutes } from './control/routes/all.js';
import { serveOnSocket } from './control/socket.js';
import { EventBus } from './events.js';
import { eventLog } from './log/event-log.js';
import { createLogger } from './log/logger.js';
import { openState } from './state.js';
import { formatEndpoint, TcpNetwork } from './tcp/network.js';
import { VERSION } from './version.js';

/** Joins a node to the real world until `stop` gives a reason. Throws StartError if it cannot start. */
export async function runDaemon(config: Config, stop: Promise<string>): Promise<void> {
  const logger = await createLogger(config.logLevel);
  const events = new EventBus();
  const { emit } = events;
  /** Run last to first, after a failed start too. */
  const undo: (() => void | Promise<void>)[] = [];
  try {
    const state = openState(config.stateDir, config.masc.domain);
    undo.push(state.close);

    const clock = new RealClock((by) => {
      emit({ kind: 'clock-stepped', by });
      node.clockStepped();
    });
    undo.push(() => clock.stop());
    events.subscribe(eventLog(logger, clock));

    const network = new TcpNetwork(config.localAddresses, emit);
    undo.push(() => network.close());

    const storage = mascStorage(state.database);
    const node = new MascNode(config.masc, { clock, random: Math.random, network, storage, emit });

    const { controlSocket, listen } = config;
    const routes = allRoutes({ node, config, started: clock.wall() });
    undo.push(await serveOnSocket(controlSocket, router(routes, emit)));
    await network.listen(listen, (address, link) => node.accept(address, link));

    emit({ kind: 'started', version: VERSION, listen: listen.map(formatEndpoint), controlSocket });
    node.start();
    undo.push(() => node.stop());

    emit({ kind: 'stopping', reason: await stop });
  } finally {
    for (const step of undo.reverse()) await step();
  }
}
