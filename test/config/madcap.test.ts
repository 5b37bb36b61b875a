import { expect, it } from 'vitest';
import { BASE, parse, problemsOf } from './support.js';

it('fills in the defaults of RFC 2730', () => {
  expect(parse(`${BASE}madcap: {listen: [192.0.2.1, "[::1]:99"]}`).madcap).toEqual({
    listen: [
      { host: '192.0.2.1', port: 2535 },
      { host: '::1', port: 99 },
    ],
    allow: undefined,
    maxLeasesPerClient: 1024,
    clockSkew: 1800,
    extraAllocationTime: 3600,
    offerHold: 60,
  });
});

it.each([
  ['allow: 10.0.0.0/8', 'listen: expected'],
  ['listen: []', 'at least one address'],
  ['listen: 0.0.0.0', 'not a wildcard'],
  ['listen: "*:2535"', 'not a wildcard'],
  ['listen: [127.0.0.1, "127.0.0.1:2535"]', 'each address and port once'],
  ['listen: 127.0.0.1, allow: []', 'at least one subnet'],
  ['listen: 127.0.0.1, allow: 239.0.0.0/8', 'a unicast subnet'],
])('refuses madcap: {%s}', (keys, problem) => {
  expect(problemsOf(`${BASE}madcap: {${keys}}`)).toEqual([expect.stringContaining(problem)]);
});
