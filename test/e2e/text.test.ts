import { execFile } from 'node:child_process';
import { expect, test } from 'vitest';
import { Lab, scriptOf } from '../support/lab.js';

test.runIf(process.platform === 'linux')(
  'a name in Latin-1 is refused, and one that was stored with U+FFFD is listed and released',
  async () => {
    const daemon = await (await Lab.open()).daemon(1, { leases: { ranges: ['239.192.1.0/24'] } }).start();
    const { addresses } = await daemon.post('lease/request', { name: 'Saal-\ufffd' });
    // Node passes on nothing but UTF-8, so a shell makes the last argument from octal escapes.
    const lease = (words, octal, npm = '') => {
      const script = `exec "$@" lease ${words} "$(printf 'Saal-${octal}')"`;
      const args = ['-c', script, 'sh', process.execPath, scriptOf('mascctl'), '-c', daemon.file];
      const env = { ...process.env, npm_execpath: npm };
      return new Promise((resolve) =>
        execFile('sh', args, { env }, (error, out, err) => resolve([error?.code ?? 0, out + err])),
      );
    };
    const replacement = '\\357\\277\\275';
    const refusals = [
      lease('request --name', '\\304'),
      lease('release', '\\326'),
      lease('request --name', replacement, 'npx'),
    ];
    for (const refusal of await Promise.all(refusals))
      expect(refusal).toEqual([2, expect.stringContaining('not valid UTF-8')]);
    expect(await daemon.get('leases')).toMatchObject([{ name: 'Saal-\ufffd' }]);
    expect(await lease('release', replacement, 'npx')).toEqual([0, `Released ${addresses[0]}.\n`]);
  },
);
