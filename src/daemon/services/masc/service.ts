import { type DatedCertificate, distinct, faultsOf } from '../../../config/certificates.js';
import { formatEndpoint } from '../../../config/hosts.js';
import { MascNode } from '../../../masc/node.js';
import { PROBLEM_KINDS } from '../../../masc/views.js';
import { mascStorage } from '../../../store/sqlite/masc-storage.js';
import { momentOf } from '../../../system/clock.js';
import { VERSION } from '../../../system/version.js';
import type { Daemon, Running, Service } from '../../host/service.js';
import { describeChanges } from './config-changes.js';
import { eventMetrics } from './event-metrics.js';
import { certificateMetric, peerMetrics, spaceMetrics } from './metrics.js';
import { MASC_PROBLEMS, type MascProblem, stateProblems, unconfirmed, watchedStorage } from './problems.js';
import { claim, unclaim } from './routes/claim.js';
import { forget } from './routes/forget.js';
import { peers, steerPeer } from './routes/peers.js';
import { release } from './routes/release.js';
import { resolve } from './routes/resolve.js';
import { claims, clashes, prefixes } from './routes/tables.js';
import { trust } from './routes/trust.js';
import { TcpNetwork } from './tcp/network.js';

/** Runs the MASC node on real sockets, the real clock and state.db. */
export const mascService: Service<MascProblem['kind']> = {
  config: ['masc', 'listen', 'localAddresses', 'tls'],
  needsRestart: ['masc.domain', 'masc.node', 'listen'],
  unordered: ['listen'],
  describe: (_changed, old, next) => describeChanges(old, next),
  problems: MASC_PROBLEMS,
  logsItself: PROBLEM_KINDS,
  load: () => start,
};

function start(daemon: Daemon): Running<MascProblem['kind']> {
  const { config, events, hostClock, state } = daemon;
  const { emit } = events;
  const network = new TcpNetwork(config, emit);
  const storage = watchedStorage(mascStorage(state.database));
  const node = new MascNode(config.masc, { clock: hostClock, random: Math.random, network, storage, emit });
  daemon.node = node;
  daemon.clock = node.clock;
  daemon.started = momentOf(node.clock);

  const certificates = (): DatedCertificate[] =>
    distinct([...network.certificates, ...(daemon.httpCertificates?.() ?? [])]);
  const unconfirmedClaims = unconfirmed(daemon);
  const ofState = stateProblems(daemon);
  const eventCounts = eventMetrics(events);
  return {
    handlers: {
      'GET /v1/peers': peers(daemon),
      'GET /v1/prefixes': prefixes(daemon),
      'GET /v1/claims': claims(daemon),
      'GET /v1/clashes': clashes(daemon),
      'POST /v1/claim': claim(daemon),
      'POST /v1/unclaim': unclaim(daemon),
      'POST /v1/release': release(daemon),
      'POST /v1/resolve': resolve(daemon),
      'POST /v1/forget': forget(daemon),
      'POST /v1/trust/clock': trust(daemon, 'clock'),
      'POST /v1/trust/leases': trust(daemon, 'leases'),
      'POST /v1/peer': steerPeer(daemon),
    },
    problems: () => [
      ...node.problems(),
      ...unconfirmedClaims(),
      ...storage.problems(),
      // Certificates are judged by the machine's clock, because TLS goes by that clock.
      ...faultsOf(certificates(), hostClock.wall()),
      ...ofState(),
    ],
    metrics: () => [
      certificateMetric(certificates()),
      ...peerMetrics(daemon),
      ...spaceMetrics(daemon),
      ...eventCounts(),
    ],
    // The MASC port opens only on activation, because a peer must not reach a node that has not restored its state.
    async activate() {
      const { listen, controlSocket } = config;
      await network.listen(listen, (address, link) => node.accept(address, link));
      emit({ kind: 'started', version: VERSION, listen: listen.map(formatEndpoint), controlSocket });
      node.start();
    },
    prepare(next) {
      const { restarts, ...change } = network.prepare(next);
      // The node is reconfigured after all other services, because it plans its claims by the new settings of the
      // leases.
      return { ...change, finish: () => node.reconfigure(next.masc, restarts) };
    },
    deactivate: () => node.stop(),
    stop: () => network.close(),
  };
}
