import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { PLAN_LIMITS } from '../../src/plans/plan.js';
import { checkAnswer } from '../api/check.js';
import { eventually, Lab } from '../support/lab.js';

const FEEDS = 'Unit 1,239.40.0.1:31001\nUnit 2,239.40.0.1:31002\nOutside feed,233.252.0.7:31004\n';
const sdp = (name, group) => `v=0\ns=${name}\nm=video 20000 RTP/AVP 96\nc=IN IP4 ${group}/32\n`;

test('plans go in and out, through mascctl and the API', async () => {
  const lab = await Lab.open();
  const daemon = await lab.daemon(1, { leases: { ranges: ['239.0.0.0/8'] } }).start();
  const put = (name, content) => {
    writeFileSync(join(lab.folder, name), content);
    return join(lab.folder, name);
  };
  const begin = (query, headers) =>
    request({
      socketPath: daemon.socket,
      method: 'POST',
      path: `/v1/import?${query}`,
      headers: { 'content-type': 'text/csv', ...headers },
    }).on('error', () => {});
  const answerTo = async (sent) => {
    const [response] = await once(sent, 'response');
    const body = JSON.parse(await text(response));
    return response.statusCode === 200 ? checkAnswer('POST /v1/import', body) : response.statusCode;
  };

  const failed = await daemon.mascctl('import', put('feeds.txt', FEEDS));
  expect(failed.status).toBe(1);
  expect(failed.stdout).toMatch(/line 3: 233.252.0.7 is outside.*233.252.0.0\/24.*the other 2 streams/s);
  const preview = await answerTo(begin('dry-run=true&partial=true&rows=true').end(FEEDS));
  expect(preview.rows.map(({ line, port, fate }) => [line, port, fate])).toEqual([
    [1, 31001, 'added'],
    [2, 31002, 'added'],
    [3, 31004, 'refused'],
  ]);
  const rivals = 'Name,Group,Port,Source\na,239.9.0.1,5,192.0.2.7\nb,239.9.0.1,5,192.0.2.8\n# 239.9.0.2\n';
  expect((await answerTo(begin('dry-run=true').end(rivals))).warnings).toEqual([
    expect.stringMatching(/not imported.*239.9.0.2 \(line 4\)/),
    expect.stringContaining('Two senders share 239.9.0.1 port 5'),
  ]);
  expect(await daemon.get('leases')).toEqual([]);
  expect(await answerTo(begin('partial=true&rows=true').end(FEEDS))).toEqual(preview);

  expect(await answerTo(begin('', { 'content-type': 'text/plain' }).end(FEEDS))).toBe(415);
  expect(await answerTo(begin('', { 'content-type': 'application/json' }).end('{}'))).toBe(400);
  const huge = begin('', { 'content-length': PLAN_LIMITS.bytes + 1 });
  huge.write('a');
  expect(await answerTo(huge)).toBe(413);
  huge.destroy();
  const slow = begin('', { expect: '100-continue' });
  await once(slow, 'continue');
  expect(await answerTo(begin('').end(FEEDS))).toBe(409);
  const many = Array.from({ length: 2100 }, (_, at) => `n${at},239.50.${at >> 8}.${at & 255}\n`).join('');
  slow.end(many);
  expect(await answerTo(slow)).toMatchObject({ added: 2100 });
  const lines = (event) => daemon.log.filter((line) => line.event === event);
  await eventually(() => expect(lines('leases-imported').map(({ granted }) => granted)).toEqual([1, 2100]));
  expect(lines('lease-granted')).toHaveLength(1);

  mkdirSync(join(lab.folder, 'sdp'));
  put('sdp/one.sdp', sdp('One', '239.20.7.1'));
  const [taken, empty] = [put('sdp/two.sdp', sdp('Two', '239.40.0.1')), put('sdp/void.sdp', '')];
  const folder = await daemon.json('import', join(lab.folder, 'sdp'), '--partial');
  expect(folder).toMatchObject({
    added: 1,
    refused: [
      { file: taken, reason: '239.40.0.1 is leased to "Unit 1"' },
      { file: empty, line: 0 },
    ],
  });

  const file = put('out.xlsx', 'the only copy');
  expect(await daemon.says('export', file)).toMatch(/Wrote 2,?103 streams/);
  expect(readFileSync(`${file}.bak`, 'utf8')).toBe('the only copy');
  const saved = readFileSync(file);
  const again = await answerTo(begin('rows=true').end(saved));
  expect([again.added, again.updated, again.unchanged, again.rows.length]).toEqual([0, 0, 2103, 2103]);

  await daemon.stop();
  expect((await daemon.mascctl('export', file)).status).toBe(1);
  expect(readFileSync(file).equals(saved)).toBe(true);
  expect(readdirSync(lab.folder).filter((name) => name.endsWith('.part'))).toEqual([]);
});
