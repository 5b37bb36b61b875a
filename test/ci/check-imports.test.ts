import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { tempFolder } from '../temp-folder.js';

function faultsIn(files) {
  const root = tempFolder();
  for (const [file, text] of Object.entries(files)) {
    mkdirSync(dirname(join(root, file)), { recursive: true });
    writeFileSync(join(root, file), text);
  }
  const { status, stderr } = spawnSync(process.execPath, ['.ci/check-imports.js', root], {
    encoding: 'utf8',
  });
  expect(status).toBe(1);
  return stderr.replaceAll(`${root}/`, '').trim().split('\n').sort();
}

test('the import check names each breach of the layers, and nothing else', () => {
  const files = {
    'cli/fine.ts': "import 'node:fs'; import '../masc/fine.js'; setTimeout(Date.now);",
    'masc/fine.ts': "import '../time/clock.js'; // Not Date.now or setTimeout.",
    'store/up.ts': "import type { A } from '../daemon/a.js'; await import('../cli/b.js');",
    'masc/wire/impure.ts': "import 'node:net'; setTimeout(f, Math.random());",
    'masc/holding/a.ts': "import '../claims/b.js'; import '../settings.js'; import '../planning/c.js';",
    'masc/node.ts': "import './planning/c.js';",
    'masc/wire/up.ts': "import '../session/d.js';",
    'misc/stray.ts': '',
  };
  expect(faultsIn(files)).toEqual([
    'masc/holding/a.ts: masc/holding may not import ../planning/c.js',
    'masc/wire/impure.ts: protocol code may not import node:net',
    'masc/wire/impure.ts: protocol code may not use Math.random',
    'masc/wire/impure.ts: protocol code may not use setTimeout',
    'masc/wire/up.ts: masc/wire may not import ../session/d.js',
    'misc/stray.ts: misc is not a layer',
    'store/up.ts: store may not import ../cli/b.js',
    'store/up.ts: store may not import ../daemon/a.js',
  ]);
});

test('it refuses a client that imports the daemon, even for a type or by way of mascd', () => {
  const files = {
    'api/a.ts': "import '../daemon/d.js';",
    'cli/manual/fine.ts': "import '../mascd/fine.js'; import '../mascctl/fine.js';",
    'cli/mascctl/fine.ts': "import '../../api/routes.js'; import '../table.js';",
    'cli/mascctl/indirect.ts': "await import('../mascd/fine.js');",
    'cli/mascctl/show/type.ts': "import type { D } from '../../../daemon/d.js';",
    'cli/mascd/fine.ts': "import '../../daemon/d.js';",
    'cli/shared.ts': "export { d } from '../daemon/d.js';",
    'web/page.ts': "import '../api/routes.js'; import '../daemon/d.js';",
  };
  expect(faultsIn(files)).toEqual([
    'api/a.ts: a client may not import ../daemon/d.js',
    'cli/mascctl/indirect.ts: a client may not import ../mascd/fine.js',
    'cli/mascctl/show/type.ts: a client may not import ../../../daemon/d.js',
    'cli/shared.ts: a client may not import ../daemon/d.js',
    'web/page.ts: a client may not import ../daemon/d.js',
  ]);
});

test('it names each circle once, whatever kind of import closes it, and lets two paths meet', () => {
  const files = {
    'config/a.ts': "import './b.js';",
    'config/b.ts': "export * from './c.js';",
    'config/c.ts': "import type { A } from './a.js';",
    'daemon/a.ts': "import './b.js'; import '../config/b.js';",
    'daemon/b.ts': "await import('./a.js');",
    'store/a.ts': "import './b.js';",
    'store/b.ts': "type A = import('./a.js').A;",
    'time/a.ts': "import './b.js'; import './c.js';",
    'time/b.ts': "import './c.js';",
    'time/c.ts': '',
  };
  expect(faultsIn(files)).toEqual([
    'config/a.ts: imports form a circle: config/a.ts → config/b.ts → config/c.ts → config/a.ts',
    'daemon/a.ts: imports form a circle: daemon/a.ts → daemon/b.ts → daemon/a.ts',
    'store/a.ts: imports form a circle: store/a.ts → store/b.ts → store/a.ts',
  ]);
});

test('the page may import only itself, the API and addresses, and nothing below it may import the page', () => {
  const files = {
    'web/fine.tsx':
      "import 'preact'; import './a.js'; import '../api/client.js'; import '../address/text.js';",
    'web/a.tsx': "import './b.js'; import type { C } from '../config/c.js';",
    'web/b.tsx': "import './a.js'; await import('../leases/l.js');",
    'daemon/page.ts': "import '../web/fine.js';",
  };
  expect(faultsIn(files)).toEqual([
    'daemon/page.ts: daemon may not import ../web/fine.js',
    'web/a.tsx: imports form a circle: web/a.tsx → web/b.tsx → web/a.tsx',
    'web/a.tsx: the page may not import ../config/c.js',
    'web/b.tsx: the page may not import ../leases/l.js',
  ]);
});

test('it refuses a circle of folders at any depth, though their files form none, and a host that imports a service', () => {
  const files = {
    'daemon/host/host.ts': "await import('../services/a/one.js');",
    'web/x/a/one.ts': "import '../b/deep/one.js'; import '../shared.js';",
    'web/x/b/two.ts': "import type { A } from '../a/two.js';",
    'store/top.ts': "import './sub/one.js';",
    'store/sub/two.ts': "import '../top.js';",
    'time/fine.ts': "import './sub/one.js';",
    'time/sub/one.ts': "import '../base.js';",
  };
  expect(faultsIn(files)).toEqual([
    'daemon/host/host.ts: the host may not import ../services/a/one.js',
    'store/sub/: imports form a circle: store/sub/ → store/top.ts → store/sub/',
    'web/x/a/: imports form a circle: web/x/a/ → web/x/b/ → web/x/a/',
  ]);
});
