// The third-party notices, from the texts that the shipped packages carry.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { pathsUnder } from './files.js';

const LICENCE_FILE = /(^|\/)(licen[cs]e|copying|notice)(?!.*\.([cm]?[jt]s|json)$)[^/]*$/i;
const RULE = '='.repeat(78);

/**
 * A package's licence files, with those of code that it vendors, or else the licence in its README.
 * @param {string} folder
 * @returns {string[]}
 */
function licenceTexts(folder) {
  const files = pathsUnder(folder)
    .filter((path) => LICENCE_FILE.test(path) && !path.includes('node_modules/'))
    .filter((path) => statSync(join(folder, path)).isFile())
    .map((path) => [path, readFileSync(join(folder, path), 'utf8').trim()])
    .filter(([, text]) => text !== '');
  if (files.length > 0) return files.map(([path, text]) => `[${path}]\n\n${text}`);
  const readme = join(folder, 'README.md');
  const sections = existsSync(readme) ? readFileSync(readme, 'utf8').split(/^#+ /m) : [];
  // A heading with only the licence's name under it is no licence text.
  return sections
    .filter((section) => /^licen[cs]e\b.*copyright.*permission/is.test(section))
    .map((section) => `[README.md]\n\n${section.trim()}`);
}

/** @param {string} folder */
function notice(folder) {
  const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  if (typeof license !== 'string' || license === '') throw new Error(`${name} ${version} names no licence`);
  // koffi publishes its binaries as packages of their own, and their licence only in the main one.
  const texts = licenceTexts(name.startsWith('@koromix/koffi-') ? join(folder, '../../koffi') : folder);
  if (texts.length === 0) throw new Error(`${name} ${version} has no licence text`);
  return [`${RULE}\n${name} ${version} (${license})\n${RULE}`, ...texts].join('\n\n');
}

/**
 * @param {{ version: string, licence: string }} node
 * @param {string[]} packages their folders
 * @param {string} page the licences of what the web page's bundle takes in
 */
export function notices(node, packages, page) {
  return `${[
    'Third-party notices\n\nThis package includes the software below. These terms cover that software, not mascd itself.',
    `${RULE}\nNode.js ${node.version} (MIT, and others for its parts)\n${RULE}`,
    node.licence.trim(),
    ...packages.map(notice),
    `${RULE}\nIn the web page\n${RULE}`,
    page.trim(),
  ].join('\n\n')}\n`;
}
