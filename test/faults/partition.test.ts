import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { formatPrefix, parsePrefix } from '../../src/address/text.js';
import { ControlClient } from '../../src/cli/client.js';
import { parseConfig } from '../../src/config/load.js';
import { Simulation } from '../../src/simulator/simulation.js';
import { eventually, scriptOf } from '../support/lab.js';
import { requires } from '../support/needs.js';
import { Namespaces } from '../support/netns.js';
import { tempFolder } from '../temp-folder.js';

// Two siblings are cut off from each other, and both claim one prefix. The first to claim has the higher node ID,
// so only its earlier timestamp can make it the winner (§5.1.1).
const PREFIX = '239.192.4.0/24';
const HOSTS = { early: '10.7.0.2', late: '10.7.0.1' };
const NAMES = Object.keys(HOSTS);
const WAITING_PERIOD = 10;
/** Seconds from the cut. Even the short partition outlasts the hold time. */
const [LATE_CLAIM, SHORT, LONG] = [2, 4, 15];
const TELLING = ['collision', 'claim-won', 'clash', 'prefix-withdrawn', 'clash-resolved'];

function configOf(name, more = {}) {
  const other = NAMES.find((one) => one !== name);
  const domainOf = (one) => 64501 + NAMES.indexOf(one);
  const quick = { 'initiate-claim-delay': 1, 'hold-time': 3, 'connect-retry': 1, 'idle-hold': 1 };
  return stringify({
    domain: domainOf(name),
    node: HOSTS[name],
    listen: HOSTS[name],
    pools: ['239.192.0.0/14'],
    timers: { 'waiting-period': WAITING_PERIOD, ...quick },
    peers: [{ address: HOSTS[other], role: 'sibling', domain: domainOf(other) }],
    ...more,
  });
}

const outcomeOf = (events, held, clashes) => ({
  events: events.filter((event) => TELLING.includes(event)),
  held,
  clashes: clashes.length,
});

function simulated(duration) {
  const cutAt = 30;
  const link = { a: HOSTS.early, b: HOSTS.late, delay: 0.001 };
  const events = { early: [], late: [] };
  const simulation = new Simulation(
    {
      seed: 1,
      duration: 300,
      responseTime: 3600,
      nodes: NAMES.map((name) => {
        return { name, address: HOSTS[name], settings: parseConfig(configOf(name), name).masc, skew: 0 };
      }),
      links: [link],
      faults: [{ kind: 'partition', at: cutAt, duration, links: [link], silent: true }],
    },
    ({ spec }, { kind }) => events[spec.name].push(kind),
  );
  const nodes = simulation.members.map(({ machine }) => machine.masc);
  for (const [index, node] of nodes.entries()) {
    simulation.runTo(cutAt + index * LATE_CLAIM);
    node.claim({ prefix: parsePrefix(PREFIX), purpose: 'local' });
  }
  simulation.runTo(Infinity);
  expect(simulation.time.now, 'no invariant ended the run').toBe(300);
  return nodes.map((node, index) =>
    outcomeOf(events[NAMES[index]], node.addressSets().local.map(formatPrefix), node.clashes()),
  );
}

/** Runs the scenario on daemons, up to the healing. Returns the way to read the outcome. */
async function real(duration) {
  const folder = tempFolder();
  const network = new Namespaces();
  const ends = NAMES.map((name) => ({
    namespace: network.add(name),
    name: 'eth0',
    addresses: [`${HOSTS[name]}/24`],
  }));
  network.veth(...ends);
  const daemons = NAMES.map((name, index) => {
    const [file, socket] = ['yaml', 'sock'].map((ending) => join(folder, `${name}.${ending}`));
    writeFileSync(file, configOf(name, { 'state-dir': join(folder, name), 'control-socket': socket }));
    const { stdout } = network.spawn(ends[index].namespace, process.execPath, [
      scriptOf('mascd'),
      '--config',
      file,
    ]);
    const log = [];
    createInterface(stdout).on('line', (line) => log.push(JSON.parse(line)));
    return { control: new ControlClient(socket), log, events: () => log.map(({ event }) => event) };
  });
  const allIn = async (state) => {
    for (const { control } of daemons) expect(await control.get('peers')).toMatchObject([{ state }]);
  };
  const nft = (rules) => ends.map(({ namespace }) => network.run(namespace, 'nft', rules));
  await eventually(() => allIn('established'));

  // On input, so that a sender learns nothing from its own kernel.
  nft('table inet cut { chain in { type filter hook input priority 0; iifname "eth0" drop; }; }');
  const healing = sleep(duration * 1000);
  for (const { control, events } of daemons) {
    await Promise.all([control.post('claim', { prefix: PREFIX }), sleep(LATE_CLAIM * 1000)]);
    await eventually(() => expect(events()).toContain('claim-sent'));
  }
  await healing;
  const expiry = expect.objectContaining({ from: 'established', reason: 'sent: hold timer expired' });
  for (const { log } of daemons) await eventually(() => expect(log).toContainEqual(expiry));
  nft('delete table inet cut');

  return async () => {
    await allIn('established');
    const read = async ({ control, events }) => {
      const [{ local }, clashes] = await Promise.all([control.get('prefixes'), control.get('clashes')]);
      return outcomeOf(
        events(),
        local.map(({ prefix }) => prefix),
        clashes,
      );
    };
    return Promise.all(daemons.map(read));
  };
}

test('a partition ends as in the simulator, be it shorter or longer than the waiting period', async (context) => {
  requires(context, 'root', 'ip', 'nft');
  const [short, long] = [SHORT, LONG].map(simulated);
  // The loser never wins, so the two never hold the same space.
  expect(short).toEqual([
    { events: ['claim-won'], held: [PREFIX], clashes: 0 },
    { events: ['collision'], held: [], clashes: 0 },
  ]);
  expect(long).toEqual([
    { events: ['claim-won', 'clash', 'clash-resolved'], held: [PREFIX], clashes: 0 },
    { events: ['claim-won', 'clash', 'prefix-withdrawn', 'clash-resolved'], held: [], clashes: 0 },
  ]);

  // Both are read after the long one, by when a loser of the short one would have won if it could.
  const outcomes = await Promise.all([SHORT, LONG].map(real));
  await eventually(async () =>
    expect(await Promise.all(outcomes.map((read) => read()))).toEqual([short, long]),
  );
}, 120_000);
