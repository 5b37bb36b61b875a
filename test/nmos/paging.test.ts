import fc from 'fast-check';
import { expect, test } from 'vitest';
import { chooseVersion, Listing } from '../../src/nmos/paging.js';
import { KINDS, readResource } from '../../src/nmos/resources.js';
import { Mirror } from '../../src/nmos/resources-mirror.js';

const id = (n) => `00000000-0000-4000-8000-${String(n).padStart(12, '0')}`;
const flow = (n, version = 1) => ({ id: id(n), version: `${version}:0`, format: 'urn:x-nmos:format:video' });
const page = (json, headers = {}, status = 200) => ({
  status,
  headers,
  json,
  complaint: `answered ${status}`,
});
const paged = (json, since) =>
  page(json, {
    'x-paging-limit': '2',
    link: `<http://x/?paging.since=0:0>; rel="first", <http://elsewhere/?paging.since=${since}>; rel="next"`,
  });

function listed(...pages) {
  const listing = new Listing('flows');
  const queries = pages.map((one) => [listing.query, listing.take(one)][0]);
  expect(listing.query).toBeUndefined();
  return Object.assign(listing, { queries });
}

test.each([
  [['v1.0/', 'v1.3/', 'v1.2/', 'v1.10/', 'v2.0/'], 'v1.3'],
  [['v1.10', 'v1.9'], 'v1.9'],
  [['v1.0/', 7, null], 'v1.0'],
  [{ v: 1 }, undefined],
])('of %j the version is %s', (versions, expected) => expect(chooseVersion(versions)).toBe(expected));

test('pages are read until one is empty, with only the cursor taken from each link', () => {
  const { found, problem, queries } = listed(
    paged([flow(1)], '5:1'),
    paged([flow(1), flow(2)], '6:0'),
    paged([], '6:0'),
  );
  expect([found.size, problem]).toEqual([2, undefined]);
  expect(queries[1]).toBe('?paging.order=create&paging.since=5:1&paging.limit=1000&query.downgrade=v1.0');
});

test('each 501 gives up one thing, and the downgrade last', () => {
  const { queries, problem } = listed(...Array(5).fill(page({}, {}, 501)), page([flow(1)]));
  expect([queries[2], queries[5], problem]).toEqual(['?query.downgrade=v1.0', '', undefined]);
});

test.each([
  [/does not move/, paged([flow(1)], '1:0'), paged([flow(2)], '2:0'), paged([flow(1)], '1:0')],
  [/no way to the others/, page([flow(1)], { 'x-paging-limit': '1' })],
  [/answered 501/, paged([flow(1)], '1:0'), page({}, {}, 501)],
  [/not a JSON list/, page({})],
  [/more than 10001 pages/, ...Array.from({ length: 10_001 }, (_, n) => paged([flow(1)], `${n}:1`))],
])('an incomplete list: %s', (expected, ...pages) => expect(listed(...pages).problem).toMatch(expected));

test('a device keeps its Connection APIs, newest first, and a label becomes one short line', () => {
  const control = (version, href) => ({ type: `urn:x-nmos:control:sr-ctrl/${version}`, href });
  const controls = [
    control('v1.0', 'http://a/0/'),
    control('v1.1', 'file:///etc'),
    null,
    control('v1.1', 'http://a/1'),
  ];
  const device = readResource('devices', { ...flow(1), label: `a\n\x1bb${'c'.repeat(999)}`, controls });
  expect(device.connectionApis).toEqual(['http://a/1', 'http://a/0']);
  expect(device.label).toMatch(/^a bc{196}$/);
  expect(readResource('flows', { ...flow(1), id: '../x' })).toBeUndefined();
});

test('no value in any field throws', () => {
  const keys =
    'id version label device_id flow_id transport subscription manifest_href controls format'.split(' ');
  const good = { ...flow(1), device_id: id(2), transport: 'x' };
  fc.assert(
    fc.property(fc.constantFrom(...KINDS), fc.constantFrom(...keys), fc.jsonValue(), (kind, key, value) => {
      const mirror = new Mirror(kind);
      const post = { ...good, [key]: value };
      mirror.takeGrain({ grain: { data: [value, { post }] } });
      expect(mirror.held.get(id(1))).toEqual(readResource(kind, post));
    }),
    { seed: 1, numRuns: 500 },
  );
});

const tell = (mirror, ...data) => mirror.takeGrain({ grain: { data } });
const versions = (mirror) => [...mirror.held.values()].map((one) => `${one.id.at(-1)}@${one.version}`).sort();
function list(mirror, answer, meanwhile = []) {
  mirror.beginListing();
  tell(mirror, ...meanwhile);
  mirror.endListing(listed(answer));
  return versions(mirror);
}

test('a slow listing undoes nothing that the subscription said meanwhile', () => {
  const meanwhile = [{ pre: flow(1), post: flow(1, 2) }, { pre: flow(2) }, { post: flow(3) }];
  expect(list(new Mirror('flows'), page([flow(1), flow(2)]), meanwhile)).toEqual(['1@2:0', '3@1:0']);
});

test('what a slow subscription says during a listing does not hide a later version in it', () => {
  const meanwhile = [
    { pre: flow(1), post: flow(1) },
    { pre: flow(2) },
    { pre: flow(3, 9), post: flow(3, 2) },
  ];
  const answer = page([flow(1, 2), flow(2, 2), flow(3, 9)]);
  expect(list(new Mirror('flows'), answer, meanwhile)).toEqual(['1@2:0', '2@2:0', '3@2:0']);
});

test('a slow subscription undoes nothing that was listed, but a clock may be set back', () => {
  const mirror = new Mirror('flows');
  list(mirror, page([flow(1, 10), flow(2, 10)]));
  tell(mirror, { pre: flow(1, 9), post: flow(1, 9) }, { pre: flow(2, 9) });
  expect([versions(mirror), mirror.needsListing]).toEqual([['1@10:0', '2@10:0'], true]);
  tell(mirror, { pre: flow(1, 10), post: flow(1, 3) });
  expect(versions(mirror)).toEqual(['1@3:0', '2@10:0']);
});

test('neither an incomplete list nor a malformed copy removes anything', () => {
  const mirror = new Mirror('flows');
  list(mirror, page([flow(1), flow(2)]));
  expect(list(mirror, page({}, {}, 500))).toHaveLength(2);
  expect(list(mirror, page([{ id: id(1) }, 7]), [{ pre: flow(1), post: { id: id(1) } }])).toEqual(['1@1:0']);
});
