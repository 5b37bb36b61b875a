import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { json as readJson, text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import { personOf } from '../../src/daemon/host/api/caller.js';
import { jsonList, router } from '../../src/daemon/host/api/router.js';
import { serveOnSocket } from '../../src/daemon/services/control/socket.js';
import { CommandError } from '../../src/masc/command-error.js';
import { requires } from '../support/needs.js';
import { tempFolder } from '../temp-folder.js';

async function serve(answer, socketPath = join(tempFolder(), 'run', 'mascd.sock')) {
  const events = [];
  const listener = router({ it: answer }, (event) => events.push(event), [
    { name: 'it', method: 'GET', path: '/v1/it' },
  ]);
  onTestFinished(await serveOnSocket(socketPath, listener));
  const ask = async (path = '/v1/it', method = 'GET') => {
    const [response] = await once(request({ socketPath, path, method }).end(), 'response');
    return [response.statusCode, await readJson(response)];
  };
  return { socketPath, ask, events };
}

test('only the owner and the group may use the socket', async () => {
  const { socketPath } = await serve(() => 1);
  expect(statSync(socketPath).mode & 0o777).toBe(0o660);
});

test('the kernel names the caller, and only root is believed about who logged in', async () => {
  const { ask } = await serve((_, { by }) => by);
  const { username } = userInfo();
  expect((await ask())[1]).toMatch(new RegExp(`^user (${username}|.+ \\(as ${username}\\))$`));
  const nameless = 3_999_999_999;
  expect(personOf(0, nameless)).toBe(`${nameless} (as root)`);
  expect([personOf(0, 0), personOf(0, 2 ** 32 - 1)]).toEqual(['root', 'root']);
  expect(personOf(nameless, 0)).toBe(`${nameless}`);
});

test("another user's call bears that user's name", async (context) => {
  requires(context, 'root');
  const folder = tempFolder();
  chmodSync(folder, 0o750);
  const { socketPath } = await serve((_, { by }) => by, join(folder, 'mascd.sock'));
  const script =
    "http.get({ socketPath: process.argv[1], path: '/v1/it' }, (answer) => answer.pipe(process.stdout))";
  const user = { uid: 54_321, gid: process.getgid(), cwd: folder };
  const { stdout } = await promisify(execFile)(process.execPath, ['-e', script, socketPath], user);
  expect(JSON.parse(stdout)).toBe('user 54321');
});

test('an upload may pause for most of a minute, and one that is given up is no fault', async () => {
  const socketPath = join(tempFolder(), 'mascd.sock');
  const events = [];
  const route = {
    name: 'it',
    method: 'POST',
    path: '/v1/it',
    upload: 9,
    request: z.object({ name: z.string() }),
  };
  const it = async ({ name }, context) => [name, await text(context.request)];
  onTestFinished(
    await serveOnSocket(
      socketPath,
      router({ it }, (event) => events.push(event), [route]),
    ),
  );
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  onTestFinished(() => void vi.useRealTimers());
  const [kept, dropped] = [1, 2].map(() => request({ socketPath, path: '/v1/it?name=a', method: 'POST' }));
  for (const upload of [kept, dropped]) upload.write('one');
  while (vi.getTimerCount() < 2) await sleep(5);
  dropped.on('error', () => {}).destroy();
  await sleep(20);
  vi.advanceTimersByTime(55_000);
  const [response] = await once(kept.end('two'), 'response');
  expect(await readJson(response)).toEqual(['a', 'onetwo']);
  expect(events).toEqual([]);
});

test('a wrong path or method, and a route that throws, each get an error in JSON', async () => {
  const { ask, events } = await serve(() => {
    throw new Error('broken');
  });
  expect(await ask('/')).toEqual([404, { error: 'no such path; there are /v1/it' }]);
  expect(await ask('/v1/it', 'POST')).toEqual([405, { error: '/v1/it takes GET' }]);
  expect(await ask()).toEqual([500, { error: 'Error: broken' }]);
  expect(events).toMatchObject([{ kind: 'request-failed' }]);
});

test('a URL that is not UTF-8 is refused', async () => {
  const { ask } = await serve(() => 1);
  for (const path of ['/v1/it?a=Saal-%C4', '/v1/%c4', '/v1/it?%C3=%84', '/v1/it?a=%ED%A0%80'])
    expect(await ask(path), path).toEqual([400, { error: expect.stringContaining('not valid UTF-8') }]);
  expect(await ask('/v1/it?a=Saal-%C3%84&b=100%')).toEqual([200, 1]);
});

test('a POST is carried out only if its body is JSON, small and of the right shape', async () => {
  const socketPath = join(tempFolder(), 'mascd.sock');
  const done = [];
  const route = { name: 'it', method: 'POST', path: '/v1/it', request: z.strictObject({ n: z.number() }) };
  const it = ({ n }) => {
    if (n < 0) throw new CommandError('conflict', 'in use');
    return done.push(n);
  };
  onTestFinished(
    await serveOnSocket(
      socketPath,
      router({ it }, () => {}, [route]),
    ),
  );
  const send = async (body, type = 'application/json') => {
    const options = { socketPath, path: '/v1/it', method: 'POST', headers: { 'content-type': type } };
    const sent = request(options).end(body);
    const [[response]] = await Promise.all([once(sent, 'response'), once(sent, 'finish')]);
    return [response.statusCode, (await readJson(response)).error];
  };
  const bad = (cause) => [400, expect.stringContaining(cause)];
  expect(await send(Buffer.from('{"n":"Saal-Ä"}', 'latin1'))).toEqual(bad('not valid UTF-8'));
  for (const body of ['{"n":["\\ud800"]}', '{"\\udc00":1}'])
    expect(await send(body)).toEqual(bad('half of a surrogate pair'));
  expect(await send('{"n":"\\ud83d\\ude00"}')).toEqual(bad('expected number'));
  expect(await send('{"n":1}', 'text/plain')).toEqual([415, 'expected Content-Type: application/json']);
  expect(await send('{"n":')).toEqual([400, 'the body is not valid JSON']);
  expect(await send('{"n":"2"}')).toEqual([400, expect.stringMatching(/^n: .*expected number/)]);
  expect(await send('{"n":3,"m":1}')).toEqual([400, expect.stringContaining('"m"')]);
  expect(await send('{"n":4}'.padEnd(2 ** 20 + 1))).toEqual([413, 'the body is longer than 1048576 bytes']);
  expect((await send('{"n":4}'.padEnd(2 ** 23)))[0]).toBe(413);
  expect(await send('{"n":-5}')).toEqual([409, 'in use']);
  expect(await send('{"n":6}'.padEnd(2 ** 20))).toEqual([200, undefined]);
  expect(done).toEqual([6]);
});

test.each([0, 1, 500, 5001])(
  'a list of %d arrives whole, with turns for others in between',
  async (length) => {
    const items = Array.from({ length }, (_, index) => index);
    let run = 0;
    let longestRun = 0;
    const convert = (item) => {
      if (run++ === 0) {
        setImmediate(() => {
          run = 0;
        });
      }
      longestRun = Math.max(longestRun, run);
      return item;
    };
    const { ask } = await serve(() => jsonList(items, convert));
    expect(await ask()).toEqual([200, items]);
    expect(longestRun).toBeLessThanOrEqual(500);
  },
);

test('a live socket, another file and an overlong path are refused, and left as they are', async () => {
  const { socketPath, ask } = await serve(() => 'first');
  await expect(serve(() => 'second', socketPath)).rejects.toThrow(/another daemon answers/);
  expect(await ask()).toEqual([200, 'first']);

  const file = `${socketPath}.txt`;
  writeFileSync(file, 'notes');
  await expect(serve(() => 1, file)).rejects.toThrow(/not a socket/);
  expect(readFileSync(file, 'utf8')).toBe('notes');

  await expect(serve(() => 1, socketPath + 'x'.repeat(100))).rejects.toThrow(/longer than 107 bytes/);
});

test('a list of large items gives other work a turn after each of them', async () => {
  let turns = 0;
  const pieces = [];
  const list = jsonList([1, 2, 3], () => {
    setImmediate(() => turns++);
    return { turns, text: 'x'.repeat(100_000) };
  });
  for await (const piece of list) pieces.push(piece);
  expect(JSON.parse(pieces.join('')).map((item) => item.turns)).toEqual([0, 1, 2]);
});
