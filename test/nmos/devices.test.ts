import { expect, test } from 'vitest';
import { ConnectionApis, matching } from '../../src/daemon/services/nmos/devices.js';
import { readEndpoint, regrouped } from '../../src/nmos/connection.js';

test("a device's pattern that is invalid, or never ends, is refused", () => {
  expect(matching('^239\\.1\\.', ['239.1.0.1', '239.10.0.1'])).toEqual(['239.1.0.1']);
  for (const pattern of ['(', '^((((.*)*)*)*)*x'])
    expect(() => matching(pattern, ['239.100.100.100'])).toThrow('invalid, or takes too long');
});

test("a redirect to another sender's staged is refused, as the write would go there", async () => {
  const api = 'http://127.0.0.1/v1.1';
  const staged = (url) =>
    new ConnectionApis({ get: async () => ({ status: 200, headers: {}, url }) }).get(
      { id: 'd', connectionApis: [api] },
      'senders/a/staged',
    );
  await expect(staged(`${api}/single/senders/a/staged/`)).resolves.toMatchObject({ status: 200 });
  await expect(staged(`${api}/single/senders/b/staged`)).rejects.toThrow('redirects');
});

test('a write repeats what is set, and takes RTCP along where it followed the group', () => {
  const leg = { destination_ip: '232.0.0.1', source_ip: '192.0.2.1', source_port: null, rtp_enabled: false };
  const legs = [
    { ...leg, rtcp_destination_ip: '232.0.0.1', fec_destination_ip: '232.0.0.9' },
    { ...leg, source_ip: '' },
  ];
  const active = readEndpoint('senders', { master_enable: false, transport_params: legs });
  expect(regrouped(active, active, [0xef000001, undefined]).transport_params).toEqual([
    {
      destination_ip: '239.0.0.1',
      rtcp_destination_ip: '239.0.0.1',
      fec_destination_ip: '232.0.0.9',
      source_ip: '192.0.2.1',
      rtp_enabled: false,
    },
    { destination_ip: '232.0.0.1', rtp_enabled: false },
  ]);
});

test.each([
  null,
  [],
  { master_enable: 'no', transport_params: [{}] },
  { master_enable: false, transport_params: [7] },
])('the answer %j is no reading', (json) =>
  expect(() => readEndpoint('senders', json)).toThrow('its answer'),
);
