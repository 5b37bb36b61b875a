// This module creates the leases of a small television plant, so that the demo's web page has something to
// show.
import type { Request } from '../../../api/types.js';
import type { ControlClient } from '../../client.js';

/**
 * `RED` and `BLUE` are the address ranges of the plant's two redundant networks (ST 2022-7). The site leases
 * from them directly, without MASC.
 */
export const RED = '239.20.1.0/24';
export const BLUE = '239.21.1.0/24';

type LeaseRequest = Request<'POST /v1/lease/request'>;

function camera(number: number, room: string): LeaseRequest[] {
  const source = [`192.0.2.${20 + number}`, `198.51.100.${20 + number}`];
  return (['video', 'audio'] as const).map((essence, index) => ({
    name: `Camera ${number} ${essence}`,
    keep: true,
    legs: [RED, BLUE],
    port: 20000 + 2 * index,
    source,
    labels: { room, format: essence === 'video' ? '1080p50' : 'L24/48000/8' },
  }));
}

/** Creates the sample leases. `won` is a prefix that the domain has won through MASC. */
export async function leasePlant(client: ControlClient, won: string): Promise<void> {
  const requests: LeaseRequest[] = [
    ...[1, 2, 3, 4].flatMap((number) => camera(number, 'Studio A')),
    ...[5, 6].flatMap((number) => camera(number, 'Newsroom')),
    {
      name: 'Multiviewer tiles',
      keep: true,
      count: 16,
      within: RED,
      port: 20010,
      labels: { room: 'Gallery' },
    },
    ...['News', 'Sport', 'Films', 'Children', 'Weather', 'Parliament'].map((name, index) => ({
      name: `${name} HD`,
      keep: true,
      within: won,
      port: 1234,
      labels: { service: 'IPTV', channel: `${101 + index}` },
    })),
    {
      name: 'Cup final feeds',
      count: 24,
      time: '3d',
      within: won,
      port: 5004,
      labels: { service: 'Outside broadcast' },
    },
    { name: 'Encoder test', time: '2h', within: won, port: 5004 },
  ];
  for (const request of requests) await client.post('lease/request', request);
  // One lease is edited and another released, so that the history has something to show.
  await client.post('lease/edit', { id: 'Children HD', name: 'Kids HD', labels: { channel: '110' } });
  await client.post('lease/release', { id: 'Weather HD' });
}
