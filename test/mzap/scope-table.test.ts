import { expect, test } from 'vitest';
import { formatAddress, parseAddress, parseRange } from '../../src/address/text.js';
import { parseConfig } from '../../src/config/load.js';
import { ScopeTable } from '../../src/mzap/scope-table.js';
import { Lab } from '../masc/lab.js';

function open(keys) {
  const lab = new Lab();
  const node = lab.add(1, keys);
  lab.start();
  const events = [];
  const config = parseConfig(JSON.stringify(node.config), 'a.yaml');
  return {
    events,
    table: new ScopeTable(
      () => config,
      node.masc,
      (event) => events.push(event),
    ),
  };
}

const zone = (range, name, more) => ({
  ...parseRange(range),
  names: [{ language: 'en', name, isDefault: true }],
  ttl: 255,
  inside: [],
  big: false,
  ...more,
});
const rows = ({ all }) =>
  all.map(({ names, source, inside }) => `${names[0].name} ${source} ${inside.length}`);

test('learnt zones go between the Local and the Global scope, inner ones first, and go when forgotten', () => {
  const { table, events } = open({});
  const zones = [
    zone('239.2.0.0/16', 'Region'),
    zone('239.1.0.0/16', 'Campus', { inside: [parseAddress('239.2.0.0')] }),
  ];
  table.setZones(zones);
  table.setZones(zones);
  expect(rows(table)).toEqual([
    'Local default 4',
    'Organization-Local default 1',
    'Campus mzap 2',
    'Region mzap 1',
    'Global default 0',
  ]);
  table.setZones([]);
  expect([table.all.length, events.length]).toEqual([3, 2]);
});

test('an announcement renames a default scope, but never a configured one', () => {
  const tables = [open({}), open({ scopes: [{ range: '239.192.0.0/14', name: 'Ours' }] })].map(
    ({ table }) => table,
  );
  for (const table of tables) table.setZones([zone('239.192.0.0/15', 'Theirs')]);
  expect([rows(tables[0])[1], rows(tables[1])]).toEqual(['Theirs mzap 1', ['Ours config 0']]);
});

test('a zone is leased from only if it is allowed, not big, and outside what MASC divides', () => {
  const zones = [
    zone('239.1.0.0/16', 'yes'),
    zone('239.2.0.0/16', 'big', { big: true }),
    zone('239.3.0.0/16', 'pool'),
    zone('239.200.0.0/16', 'far'),
  ];
  const tables = [{ interfaces: ['eth0'], 'lease-from': ['239.0.0.0/10'] }, { interfaces: ['eth0'] }].map(
    (mzap) => open({ pools: ['239.3.1.0/24'], mzap }).table,
  );
  for (const table of tables) table.setZones(zones);
  expect(tables.map(({ leasable }) => leasable.map(({ first }) => formatAddress(first)))).toEqual([
    ['239.1.0.0'],
    [],
  ]);
});

test('IPv6 space brings the scopes of its addresses, nested by size', () => {
  const { table } = open({ pools: ['ff18::8000:0/97'], leases: { ranges: ['ff15::/64'] } });
  expect(rows(table).slice(3)).toEqual(['Site-Local address 1', 'Organization-Local address 0']);
});

test('at most 255 scopes are in effect: further learnt or implied ones are left out, and not leased from', () => {
  const scopes = Array.from({ length: 254 }, (_, n) => ({ range: `239.1.${n}.0/24`, name: `own ${n}` }));
  const mzap = { interfaces: ['eth0'], 'lease-from': ['239.0.0.0/10'] };
  const { table } = open({ scopes, mzap, pools: ['ff18::8000:0/97'] });
  const added = () => rows(table).filter((row) => !row.includes(' config '));
  expect([table.all.length, added()]).toEqual([255, ['Organization-Local address 0']]);
  table.setZones([zone('239.2.0.0/16', 'fits'), zone('239.3.0.0/16', 'over')]);
  expect([table.all.length, added()]).toEqual([255, ['fits mzap 0']]);
  expect(table.leasable.map(({ first }) => formatAddress(first))).toEqual(['239.2.0.0']);
});
