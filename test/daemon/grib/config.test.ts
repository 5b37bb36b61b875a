import { expect, test } from 'vitest';
import { checkGrib, gribSchema, toGrib } from '../../../src/config/sections/grib.js';
import { readYaml } from '../../../src/config/yaml/read.js';

const FILE = '/etc/mascd/mascd.yaml';
const read = (text) => toGrib(readYaml(text, FILE, gribSchema, checkGrib), FILE);

test('paths are relative to the file, and bare programs are left to PATH', () => {
  expect(read('frr: {vty-socket: frr, as: 1.10}\nhook: [./push, -n, 010]')).toEqual({
    frr: { vtySocket: '/etc/mascd/frr', vtysh: 'vtysh', as: 65546, checkInterval: 2, timeout: 10 },
    hook: { program: '/etc/mascd/push', args: ['-n', '010'], timeout: 10 },
  });
});

test.for([
  ['frr: {as: 1}', 'vty-socket'],
  ['frr: {vty-socket: /x/bgpd.vty}', 'the folder that holds bgpd.vty'],
  ['frr: {vty-socket: /x, as: 192.0.2.1}', 'an AS number'],
  ['hook: push --all', 'expected a list'],
  ['hook: []', 'expected a program'],
  ['hook: [~/push]', 'is not expanded'],
  ['timeout: 5s', 'does nothing without frr or hook'],
])('%s is refused', ([text, message]) => {
  expect(() => read(text)).toThrow(message);
});
