import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { run } from '../support/lab.js';
import { tempFolder } from '../temp-folder.js';

test('simulate prints JSON, shows progress and writes a plot', async () => {
  const folder = tempFolder();
  const [file, svg] = [join(folder, 's.yaml'), join(folder, 's.svg')];
  writeFileSync(
    file,
    'duration: 20d\npools: 239.0.0.0/8\ndomains: [{name: a, count: 2, demand: [addresses: 256]}]',
  );
  const { status, stdout, stderr } = await run(
    'mascd',
    'simulate',
    file,
    '--json',
    '--seed',
    '7',
    '--svg',
    svg,
  );
  expect(status).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({ seed: 7, ok: true, levels: [{ steady: { used: 512 } }] });
  expect(stderr).toContain('Simulated 100% of 20d');
  expect(readFileSync(svg, 'utf8')).toContain('Routes');
}, 30_000);
