// What dpkg reads: the control file, the checksums and the maintainer scripts.
import { createHash } from 'node:crypto';
import { chmodSync, lstatSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { MANIFEST, pathsUnder, put, source } from './files.js';

/**
 * The newest glibc 2.x that a binary asks for.
 * @param {Buffer} binary
 */
const glibcMinor = (binary) =>
  Math.max(
    0,
    ...Array.from(binary.toString('latin1').matchAll(/\0GLIBC_2\.(\d+)/g), (match) => Number(match[1])),
  );

/**
 * Sets the modes of all files, so that the package does not depend on the builder's umask or on npm.
 * @param {string} root
 */
function settleModes(root) {
  for (const path of ['', ...pathsUnder(root)]) {
    const stat = lstatSync(join(root, path));
    const runs = stat.isDirectory() || (stat.mode & 0o100 && !path.includes('node_modules/'));
    if (!stat.isSymbolicLink()) chmodSync(join(root, path), runs ? 0o755 : 0o644);
  }
}

/**
 * @param {string} root
 * @param {string} architecture
 * @param {string} nodeVersion
 */
export function writeControl(root, architecture, nodeVersion) {
  let sums = '';
  let kibibytes = 0;
  let glibc = 0;
  for (const path of pathsUnder(root).filter((path) => lstatSync(join(root, path)).isFile())) {
    const content = readFileSync(join(root, path));
    sums += `${createHash('md5').update(content).digest('hex')}  ${path}\n`;
    kibibytes += Math.ceil(content.length / 1024);
    if (/[/.]node$/.test(path)) glibc = Math.max(glibc, glibcMinor(content));
  }
  const { DEBFULLNAME = 'mascd maintainers', DEBEMAIL } = process.env;
  /** @type {Record<string, string | number>} */
  const values = {
    VERSION: MANIFEST.version,
    ARCHITECTURE: architecture,
    MAINTAINER: DEBEMAIL ? `${DEBFULLNAME} <${DEBEMAIL}>` : DEBFULLNAME,
    SIZE: kibibytes,
    GLIBC: `2.${glibc}`,
    NODE: nodeVersion,
  };
  const control = source('packaging/debian/control').replace(/@(\w+)@/g, (_, key) => String(values[key]));
  put(join(root, 'DEBIAN/control'), control);
  put(join(root, 'DEBIAN/md5sums'), sums);
  for (const script of ['postinst', 'prerm', 'postrm'])
    put(join(root, 'DEBIAN', script), source(`packaging/debian/${script}`), 0o755);
  settleModes(root);
}
