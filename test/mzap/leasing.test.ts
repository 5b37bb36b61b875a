import { expect, test } from 'vitest';
import { formatRange, parseRange } from '../../src/address/text.js';
import { parseConfig } from '../../src/config/load.js';
import { RunningMzap } from '../../src/daemon/services/mzap/running.js';
import { ScopeTable } from '../../src/mzap/scope-table.js';
import { HOUR, Lab, POOL, ROUND } from '../masc/lab.js';

const mzap = { interfaces: ['eth0'], 'lease-from': ['239.0.0.0/8'] };
const zone = (range, big = false) => ({ ...parseRange(range), names: [], ttl: 255, inside: [], big });

function open(node) {
  const config = parseConfig(JSON.stringify(node.config), 'a.yaml');
  const scopes = new ScopeTable(
    () => config,
    node.masc,
    () => {},
  );
  return { config, scopes };
}

function leasable(node, ...zones) {
  const { scopes } = open(node);
  scopes.setZones(zones);
  return scopes.leasable.map(formatRange);
}

function alone(keys = {}) {
  const lab = new Lab();
  const node = lab.add(1, { mzap, ...keys });
  lab.start();
  return node;
}

test('a zone that overlaps a big one is not leased from', () => {
  const zones = [
    zone('239.1.0.0/16', true),
    zone('239.1.128.0/17'),
    zone('239.0.0.0/14'),
    zone('239.4.0.0/16'),
  ];
  expect(leasable(alone(), ...zones)).toEqual(['239.4.0.0-239.4.255.255']);
});

test('nor is one whose range the config overrules', () => {
  const node = alone({ scopes: [{ range: '239.1.0.0/17', name: 'Ours' }] });
  expect(leasable(node, zone('239.1.0.0/16'))).toEqual([]);
  expect(leasable(node, zone('239.1.0.0/17'))).toEqual(['239.1.0.0-239.1.127.255']);
});

test('nor is one that the domain holds space in, after a restart with the parent out of reach', () => {
  const lab = new Lab();
  const parent = lab.add(1, { pools: [POOL], demand: [{ addresses: 4096, for: 'children' }] });
  const child = lab.add(2, { mzap, demand: [{ addresses: 256 }] });
  lab.link(parent, 'parent', child);
  lab.start().run(4 * ROUND);
  lab.cut(parent, child);
  child.restart();
  lab.run(60);
  expect(child.masc.addressSets().local).toHaveLength(1);
  expect(leasable(child, zone(POOL))).toEqual([]);
});

test('a zone stops being leased from when a parent first offers it, with no ZAM to prompt that', () => {
  const lab = new Lab();
  const parent = lab.add(1, { pools: [POOL], demand: [{ addresses: 4096, for: 'children' }] });
  // No such interfaces exist, so no socket is opened.
  const boundaries = [{ scope: POOL, interfaces: ['absent-out'] }];
  const child = lab.add(2, { mzap: { ...mzap, interfaces: ['absent-in'], boundaries } });
  lab.link(parent, 'parent', child);
  lab.cut(parent, child);
  lab.start().run(2 * ROUND);
  const { config, scopes } = open(child);
  const daemon = { config, scopes, clock: lab.time.clock(), events: { emit() {} } };
  child.onEvent = ({ kind }) => kind === 'space-changed' && scopes.refresh();
  const running = new RunningMzap(daemon, config.mzap, { indexOf: () => 0 });
  lab.run(60);
  expect(scopes.leasable).toHaveLength(1);
  lab.heal(parent, child);
  lab.until(() => child.masc.isOffered(parent.sets.managed[0]), HOUR);
  lab.run(2);
  running.stop();
  expect(scopes.leasable).toEqual([]);
});
