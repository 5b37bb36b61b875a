import { join } from 'node:path';
import { expect, test } from 'vitest';
import { put } from '../../packaging/files.js';
import { notices } from '../../packaging/notices.js';
import { tempFolder } from '../temp-folder.js';

function noticesOf(license, files) {
  const folder = tempFolder();
  put(join(folder, 'package.json'), JSON.stringify({ name: 'sample', version: '1.0.0', license }));
  for (const [path, text] of Object.entries(files)) put(join(folder, path), text);
  return notices({ version: '24.0.0', licence: 'Terms of Node' }, [folder], 'Terms of the bundle');
}

test("they hold Node's terms, a package's, those of what it vendors, and the page's", () => {
  const text = noticesOf('MIT', { LICENSE: 'Own terms', 'vendor/part/COPYING.txt': 'Vendored terms' });
  expect(text).toMatch(
    /Terms of Node.*sample 1\.0\.0 \(MIT\).*Own terms.*Vendored terms.*Terms of the bundle/s,
  );
});

test('a licence that is written out in the README serves', () => {
  const text = noticesOf('MIT', {
    'README.md': '# Use\nCall it\n## License\nCopyright X. Permission is given',
  });
  expect(text).toContain('Copyright X. Permission is given');
  expect(text).not.toContain('Call it');
});

test.each([
  [undefined, { LICENSE: 'Terms' }, 'names no licence'],
  ['MIT', {}, 'has no licence text'],
  ['MIT', { LICENSE: '\n', 'license.js': 'code', 'README.md': '## License\nMIT' }, 'has no licence text'],
])('the build fails for licence %s with files %j', (license, files, message) => {
  expect(() => noticesOf(license, files)).toThrow(`sample 1.0.0 ${message}`);
});
