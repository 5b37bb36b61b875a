import { expect, test } from 'vitest';
import { mapSvg } from '../../../src/cli/mascctl/map/svg.js';
import { mapText } from '../../../src/cli/mascctl/map/text.js';
import { render } from '../../../src/cli/mascctl/show/lookup.js';
import { PLANT, scattered, site } from './site.js';

test('lookup takes an address, a URL, a name or an ID, and gives the streams', async () => {
  const { get, rig } = await site([...PLANT, { at: '239.1.3.1', name: 'Six' }]);
  const lookup = (address) => get('lookup', { address });
  for (const [text, address, streams] of [
    ['239.1.9.1', '239.1.9.1', ['red', 'audio']],
    ['http://relay:4022/udp/239.1.9.1:5006', '239.1.9.1', ['audio']],
    ['ff15::8000:a%eth0', 'ff15::8000:a', ['six']],
    ['239.1.0.9', '239.1.0.9', []],
    ['pair', '239.1.9.1', ['red', 'audio', 'blue']],
    ['BLUE ', '239.1.200.1', ['blue']],
    ['Six', '239.1.3.1', ['Six']],
    ['audio', '239.1.9.1', ['audio', 'audio']],
    ['00AB00000004', '239.2.0.1', ['stray']],
  ]) {
    const found = await lookup(text);
    expect.soft([found.address, found.streams.map(({ name }) => name)], text).toEqual([address, streams]);
  }
  expect(render(await lookup('audio'), rig.now)).toMatch(
    /^"audio" is on 239.1.9.1, 239.1.10.20.\nSTREAM .*\naudio +239.1.9.1 +5006 .*Name +pair.*Name +ΟΔΟΣ/s,
  );
  expect(render(await lookup('rtp://10.0.0.8@239.1.9.1:5004'), rig.now)).toContain(
    'None of its streams has port 5004 and source 10.0.0.8.',
  );
  for (const [text, advice] of [
    ['SIX', 'did you mean "Six" or "six"?'],
    ['adio', 'did you mean "audio"?'],
    ['camera strsase', 'did you mean "Caméra  Straße"?'],
    ['camer', 'did you mean "Caméra  Straße"?'],
    ['Oslo', 'no lease or stream is named "Oslo"; "show leases TEXT"'],
    ...['192.0.2.1', '239.1.1.256', 'udp://@10.0.0.1:5004', ''].map((bad) => [
      bad,
      'expected a multicast address',
    ]),
  ])
    await expect.soft(lookup(text), text).rejects.toThrow(advice);
});

test('occupancy counts the addresses of each cell by state, down to single groups', async () => {
  const { get } = await site([...scattered(600), ...PLANT]);
  const cells = async (range, count) => (await get('occupancy', { range, cells: count })).cells;
  const wide = await cells('239.0.0.0/8');
  expect(wide).toHaveLength(256);
  expect(wide.slice(1, 3)).toMatchObject([
    { first: '239.1.0.0', last: '239.1.255.255', addresses: 65536, leasable: 65536, active: 604, lost: 0 },
    { leasable: 0, active: 0, lost: 1 },
  ]);
  expect((await cells('239.1.10.0/30')).map(({ active }) => active)).toEqual([0, 0, 1, 0]);
  expect(await cells('239.1.2.81-239.1.2.90', 3)).toMatchObject([
    { addresses: 4, active: 4 },
    { addresses: 4, active: 3 },
    { addresses: 2, active: 0, last: '239.1.2.90' },
  ]);
  expect((await cells('ff00::/8'))[0x15]).toMatchObject({ first: 'ff15::', active: 1, leasable: 65536 });
  await expect(cells('239.0.0.0/8', 257)).rejects.toThrow('cells: expected a number of cells from 1 to 256');
});

test('the map draws the lease ranges of a site without peers', async () => {
  const { get } = await site(scattered(300), ['239.1.0.0/22', '239.3.1.1-239.3.1.100']);
  const map = await get('map');
  expect(mapText(map, { colour: false, width: 30 }).split('\n')).toEqual([
    'Lease range 239.1.0.0/22 (1024 addresses, 300 leased, 29.2%)',
    '  all  ▓▓▓▓░···········',
    '',
    'Lease range 239.3.1.1-239.3.1.100 (100 addresses, 0 leased, 0%)',
    '  all  ················',
    '',
    '▓ leased   ░ partly leased   · free',
  ]);
  expect(mapSvg(map).match(/width="2" height="18" fill="#116329"/g)).toHaveLength(75);
  expect((await get('map', { range: '239.1.1.0/24' })).ranges).toMatchObject([
    { range: '239.1.1.0/24', leased: 44 },
  ]);
});
