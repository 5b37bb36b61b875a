// Builds build/mascd_VERSION_ARCH.deb from a compiled checkout: npm run deb [-- amd64|arm64]
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { writeControl } from './control.js';
import { installDependencies, pruneDependencies } from './dependencies.js';
import { CHECKOUT, MANIFEST, put, source } from './files.js';
import { HOME, layOut } from './layout.js';
import { installNode } from './node-runtime.js';
import { notices } from './notices.js';

/** @type {Map<string, 'x64' | 'arm64'>} Node's name for each of Debian's architectures. */
const CPUS = new Map([
  ['amd64', 'x64'],
  ['arm64', 'arm64'],
]);

/** @param {string} architecture */
function build(architecture) {
  const cpu = CPUS.get(architecture);
  if (!cpu) throw new Error(`the architecture must be ${[...CPUS.keys()].join(' or ')}, not ${architecture}`);
  const output = join(CHECKOUT, 'build');
  mkdirSync(output, { recursive: true });
  const root = mkdtempSync(join(output, 'root-'));
  try {
    layOut(root);
    const home = join(root, HOME);
    const node = installNode(home, cpu, output);
    const packages = installDependencies(home, cpu);
    // The notices are collected before pruning, because pruning takes away the licences of sources that the binaries were compiled from.
    put(
      join(root, 'usr/share/doc/mascd/copyright'),
      notices(node, packages, source('dist/web/licences.txt')),
    );
    pruneDependencies(home, cpu);
    writeControl(root, architecture, node.version);

    const deb = join(output, `mascd_${MANIFEST.version}_${architecture}.deb`);
    // Every dpkg reads gzip, and xz takes several times as long over Node.
    execFileSync('dpkg-deb', ['--root-owner-group', '-Zgzip', '-z6', '--build', root, deb]);
    return deb;
  } finally {
    rmSync(root, { recursive: true });
  }
}

try {
  console.log(build(process.argv[2] ?? (process.arch === 'x64' ? 'amd64' : process.arch)));
} catch (error) {
  console.error(`cannot build the package: ${error instanceof Error ? error.message : error}`);
  process.exitCode = 1;
}
