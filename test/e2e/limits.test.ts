import { once } from 'node:events';
import { request } from 'node:http';
import { expect, test } from 'vitest';
import { Lab } from '../support/lab.js';

test('past a limit, a user is told which, and the daemon goes on', async () => {
  const leases = { ranges: ['ff15::/64'], 'max-addresses': 8, 'max-leases': 2, 'max-total-addresses': 10 };
  const daemon = await (await Lab.open()).daemon(1, { leases }).start();
  const refused = (body, message) => expect(daemon.post('lease/request', body)).rejects.toThrow(message);
  await refused({ count: 9 }, 'a lease has at most 8 addresses');
  await refused({ addresses: ['ff15::/64'] }, 'a lease has at most 8 addresses');
  await refused({ name: 'é'.repeat(128) }, 'text of 1 to 255 bytes');
  await daemon.post('lease/request', { count: 8 });
  expect(await daemon.mascctl('lease', 'request', '--count', '3')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('8 addresses are leased, and leases.max-total-addresses allows 10'),
  });
  await daemon.post('lease/request', {});
  await refused({}, 'there are 2 leases, and leases.max-leases allows 2');

  const path = `/v1/peers?peer=${'x'.repeat(17_000)}`;
  const [response] = await once(request({ socketPath: daemon.socket, path }).end(), 'response');
  expect(response.resume().statusCode).toBe(431);
  expect(await daemon.get('leases')).toHaveLength(2);
});
