import { expect, test } from 'vitest';
import { parsePrefix } from '../../../src/address/text.js';
import { Lab, POOL } from '../lab.js';

test('at most 1,000 demands are added at run time', () => {
  const lab = new Lab();
  const node = lab.add(1, { pools: [POOL] });
  lab.start();
  const claim = () => node.masc.claim({ addresses: 1, within: parsePrefix(POOL), purpose: 'local' });
  for (let count = 0; count < 1000; count++) claim();
  expect(claim).toThrow('at most 1000 demands');
});
