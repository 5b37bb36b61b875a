import { expect, test } from 'vitest';
import { findPeer } from '../../src/daemon/services/masc/routes/peers.js';

const peers = [
  { address: '192.0.2.2', domain: 65546 },
  { address: '192.0.2.3', domain: 0x0a000001, name: '7' },
  { address: '2001:db8::4', domain: 7 },
].map((settings) => ({ settings }));

test.each([
  ['65546', '192.0.2.2'],
  ['1.10', '192.0.2.2'],
  ['as65546', '192.0.2.2'],
  ['10.0.0.1', '192.0.2.3'],
  ['7', '192.0.2.3'],
  ['AS7', '2001:db8::4'],
  ['2001:DB8:0::4', '2001:db8::4'],
])('a peer is found by any spelling that the config accepts: %s', (text, address) => {
  expect(findPeer(peers, text).settings.address).toBe(address);
});
