import { expect, test } from 'vitest';
import { databaseCautions } from '../../src/config/sections/leases.js';
import { targetOf } from '../../src/store/postgres/target.js';

const target = (rest, env = {}) => targetOf(`postgresql://${rest}`, { USER: 'me', ...env });

test.each([
  ['u:a#b?c@h/d', 'u a#b?c h:5432 d'],
  ['u:a?b=c@h', 'u a?b=c h:5432 u'],
  ['u:a%2Fb%40@h:1/d%23', 'u a/b@ h:1 d#'],
  ['a:1,[::1],b:3/d', 'me  a:1,::1:5432,b:3 d'],
  ['x/y?host=a,b&port=7&dbname=d&user=u&password=p#', 'u p# a:7,b:7 d'],
  ['%2Ftmp%2Fs:9', 'me  /tmp/s:9 me'],
  ['u@/d?host=/tmp/s', 'u  /tmp/s:5432 d'],
  ['h?hostaddr=127.0.0.9', 'me  127.0.0.9:5432 me'],
  ['/d', 'me  localhost:5432,/var/run/postgresql:5432 d'],
  // psql fails on these, or on one reading of them.
  ['u:a@b@h/d', 'u a@b h:5432 d'],
  ['u:100%ab%@h/d', 'u 100%ab% h:5432 d'],
  ['h?user=a@b', 'a@b  h:5432 a@b'],
  ['h/d?password=a+b', 'me a+b,a b h:5432 d'],
])('%s is %s', (rest, expected) => {
  const { user, passwords, hosts, database, flaws } = target(rest);
  const places = hosts.map(({ address, port }) => `${address}:${port}`);
  expect([`${user} ${passwords} ${places} ${database}`, flaws]).toEqual([expected, []]);
});

test('the environment fills in only what the URL leaves out', () => {
  const env = { PGHOST: 'e', PGPORT: '7', PGUSER: 'x', PGSSLMODE: 'require' };
  expect(target('u@', env)).toMatchObject({
    user: 'u',
    hosts: [{ name: 'e', port: 7 }],
    sslMode: 'verify-full',
  });
  expect(target('h?sslmode=disable', env)).toMatchObject({ hosts: [{ name: 'h' }], sslMode: 'disable' });
});

test.each([
  ...['allow', 'prefer', 'require', 'verify-ca', 'requier'].map((mode) => `sslmode=${mode}`),
  'ssl=true',
  'ssl=1',
  'sslrootcert=/ca',
  'sslcert=/me&uselibpqcompat=true',
  'sslnegotiation=direct',
])('%s checks certificates in full', (query) => {
  expect(target(`h/d?${query}`).sslMode).toBe('verify-full');
});

test.each([
  ['u:s3cret/x@h/d', 'port from 1 to 65535'],
  ['u:s3cret@h:65536', 'port from 1 to 65535'],
  ['u:s3cret@::1/d', 'IPv6 address in [ ]'],
  ['u:s3cret%C4@h', 'UTF-8'],
  ['u:s3cret@h/%00', 'NUL'],
  ['u:s3cret@a,b,c?port=1,2', 'one for each host'],
  ['u:s3cret@a,b?hostaddr=127.0.0.1', 'as many addresses'],
])('%s is refused', (rest, message) => {
  expect(() => target(rest)).toThrow(message);
  expect(() => target(rest)).not.toThrow('s3cret');
});

test.each([
  ['sslmod=verify-full', 'parameter sslmod is not known'],
  ['sslmode=requier', 'expected sslmode to be one of'],
  ['target_session_attrs=standby', 'must write'],
  ['sslrootcert=/no/such', 'cannot read sslrootcert /no/such'],
])('%s gets a note', (query, note) => {
  expect(databaseCautions({ database: `postgresql://h/d?${query}` })).toEqual([
    expect.stringContaining(note),
  ]);
});
