import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { tempFolder } from '../temp-folder.js';

test('the import check names each breach of the layers, and nothing else', () => {
  const root = tempFolder();
  const files = {
    'cli/fine.ts': "import 'node:fs'; import '../masc/fine.js'; setTimeout(Date.now);",
    'masc/fine.ts': "import '../time/clock.js'; // Not Date.now or setTimeout.",
    'store/up.ts': "import type { A } from '../daemon/a.js'; await import('../cli/b.js');",
    'masc/wire/impure.ts': "import 'node:net'; setTimeout(f, Math.random());",
    'misc/stray.ts': '',
  };
  for (const [file, text] of Object.entries(files)) {
    mkdirSync(dirname(join(root, file)), { recursive: true });
    writeFileSync(join(root, file), text);
  }
  const { status, stderr } = spawnSync(process.execPath, ['.ci/check-imports.js', root], {
    encoding: 'utf8',
  });
  expect(stderr.replaceAll(`${root}/`, '').trim().split('\n').sort()).toEqual([
    'masc/wire/impure.ts: protocol code may not import node:net',
    'masc/wire/impure.ts: protocol code may not use Math.random',
    'masc/wire/impure.ts: protocol code may not use setTimeout',
    'misc/stray.ts: misc is not a layer',
    'store/up.ts: store may not import ../cli/b.js',
    'store/up.ts: store may not import ../daemon/a.js',
  ]);
  expect(status).toBe(1);
});
