import { expect, test } from 'vitest';
import { zonesJson, zonesOf } from '../../src/daemon/services/mzap/views.js';
import { bound, World } from './world.js';

test('a zone bounded here has no ID while the router has no address inside it', () => {
  const boundaries = [bound('239.1.0.0/16', 'out'), bound('ff15::/16', 'out')];
  const { mzap } = new World().add('R', 'in out', { boundaries });
  expect(
    zonesJson(mzap, 0)
      .slice(0, 2)
      .map(({ id }) => id),
  ).toEqual(['10.0.1.1', undefined]);
  expect(zonesOf(mzap, 0).map(({ zoneId }) => zoneId)).toEqual(['10.0.1.1', undefined]);
});
