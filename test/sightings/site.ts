import { formatAddress, parseAddress } from '../../src/address/text.js';
import { ROUTES } from '../../src/api/routes.js';
import { checked } from '../../src/daemon/host/api/request.js';
import { EventBus } from '../../src/daemon/host/events.js';
import { exposition } from '../../src/daemon/host/metrics.js';
import { Problems } from '../../src/daemon/host/problems.js';
import { leaseHandlers } from '../../src/daemon/services/leases/routes.js';
import { sightingsService } from '../../src/daemon/services/sightings/service.js';
import { LeaseRig } from '../leases/rig.js';

export const seen = (address, more) => ({ address: parseAddress(address), ...more });

/** The sightings service on a lease engine, in virtual time. `holders` stands for the claim cache. */
export async function site({ holders = () => [], ranges = ['239.1.1.0/24'], ...settings } = {}) {
  const rig = await LeaseRig.open({ ranges, ...settings });
  const { clock, engine } = rig;
  const events = new EventBus();
  const told = [];
  events.subscribe((event) => told.push(event));
  const node = {
    clock,
    holders: (address) => holders(formatAddress(address)),
    lapsed: () => [],
    problems: () => [],
  };
  const daemon = {
    clock,
    node,
    events,
    leases: engine,
    config: { masc: { domain: 1 }, leases: rig.settings },
  };
  const running = sightingsService.load()(daemon);
  daemon.problems = new Problems([sightingsService], running.problems, clock, events.emit);
  daemon.problems.start();
  const handlers = { ...running.handlers, ...leaseHandlers(daemon) };
  const headers = {};
  const call = async (name, input = {}) => {
    const context = { by: 'user noc', response: { setHeader: (key, value) => (headers[key] = value) } };
    const reply = await handlers[name](checked(ROUTES[name].request, input), context);
    let text = Symbol.asyncIterator in reply ? '' : JSON.stringify(reply);
    if (text === '') for await (const piece of reply) text += piece;
    return ROUTES[name].answer.parse(JSON.parse(text));
  };
  const say = (via, reporter, key, streams, lifetime = Infinity) =>
    daemon.sightings.report({ via, reporter, key }, streams, lifetime);
  return {
    rig,
    daemon,
    handlers,
    headers,
    call,
    say,
    told: (name) => told.filter((event) => event.name === name),
    sap: (host, key, ...streams) => say('sap', host, key, streams),
    nmos: (key, ...streams) => say('nmos', 'device', key, streams),
    post: (...sightings) => call('POST /v1/sightings', { sightings }),
    conflicts: async () => (await call('GET /v1/conflicts')).map(({ kind, address }) => `${kind} ${address}`),
    metrics: () => exposition(running.metrics()),
  };
}
