// Checks that imports point down the layers and form no circle of files or of folders, that clients reach the daemon
// only through its API, that the daemon's host imports no service, and that the protocols reach the world only through
// their host. Type-only and dynamic imports count like any other.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';

/** Highest first. */
const LAYERS =
  'cli web daemon simulator api config store system plans madcap nmos sap sightings leases mzap masc address time'.split(
    ' ',
  );
const MASC_FOLDERS = 'planning holding claims session wire'.split(' ').map((folder) => `masc/${folder}`);
/** The daemon, and the parts of cli/ that lead to it. All else in CLIENTS is a client. */
const DAEMON_SIDE = ['daemon', 'cli/mascd', 'cli/manual'];
const CLIENTS = ['cli', 'web', 'api'];
const PURE_LAYERS = LAYERS.slice(LAYERS.indexOf('madcap'));
const PURE_PACKAGES = ['ip-address', 'node:buffer'];
const IMPURE = /^(set(Timeout|Interval|Immediate)|Date\.now|Math\.random|(performance|process)\.\w+|fetch)$/;

const folderOf = (file, folders) => folders.find((folder) => file.startsWith(`${folder}/`));
const isRelative = (name) => name.startsWith('.');
const targetOf = (file, name) => {
  const path = join(dirname(file), name).replace(/\.js$/, '.ts');
  return sources.has(`${path}x`) ? `${path}x` : path;
};

function* faults(file, { text, imports }) {
  const [layer] = file.split('/');
  if (!LAYERS.includes(layer)) yield `${layer} is not a layer`;
  const pure = PURE_LAYERS.includes(layer);
  for (const name of imports) {
    if (isRelative(name)) {
      const importer = forbidden(file, targetOf(file, name));
      if (importer) yield `${importer} may not import ${name}`;
    } else if (pure && !PURE_PACKAGES.includes(name)) {
      yield `protocol code may not import ${name}`;
    }
  }
  if (pure) yield* impurities(ts.createSourceFile(file, text, ts.ScriptTarget.Latest, true));
}

/** As what `file` may not import `target`, if it may not. */
function forbidden(file, target) {
  if (folderOf(file, CLIENTS) && !folderOf(file, DAEMON_SIDE) && folderOf(target, DAEMON_SIDE))
    return 'a client';
  if (folderOf(file, ['web']) && !folderOf(target, ['web', 'api', 'address'])) return 'the page';
  if (folderOf(file, ['daemon/host']) && folderOf(target, ['daemon/services'])) return 'the host';
  if (!folderOf(target, LAYERS)) return dirname(file);
  for (const order of [LAYERS, MASC_FOLDERS]) {
    const [from, to] = [folderOf(file, order), folderOf(target, order)];
    if (to && order.indexOf(to) < order.indexOf(from)) return from;
  }
}

function* impurities(node) {
  const reads = ts.isPropertyAccessExpression(node) || (ts.isIdentifier(node) && node.parent.name !== node);
  if (
    (reads && IMPURE.test(node.getText())) ||
    (ts.isNewExpression(node) && node.getText() === 'new Date()')
  ) {
    yield `protocol code may not use ${node.getText()}`;
  }
  const children = [];
  node.forEachChild((child) => void children.push(child));
  for (const child of children) yield* impurities(child);
}

/** The files that each file imports. */
function fileGraph() {
  const targetsOf = (file, { imports }) => imports.filter(isRelative).map((name) => targetOf(file, name));
  return new Map([...sources].map(([file, source]) => [file, targetsOf(file, source)]));
}

/**
 * The imports between the entries of each folder, at every depth. An entry is a file, or a subfolder with all that is
 * in it. Each import counts in the one folder where its two paths part.
 */
function entryGraph(files) {
  const graph = new Map();
  for (const [file, targets] of files) {
    for (const target of targets.filter((target) => target !== file)) {
      const [from, to] = [file, target].map((path) => path.split(/(?<=\/)/));
      const depth = from.findIndex((part, index) => part !== to[index]) + 1;
      const [importer, imported] = [from, to].map((parts) => parts.slice(0, depth).join(''));
      graph.set(importer, (graph.get(importer) ?? new Set()).add(imported));
    }
  }
  return graph;
}

/** One circle for each import that leads back into the chain being followed. */
function* circles(graph) {
  const done = new Set();
  function* follow(file, chain) {
    if (chain.includes(file)) {
      yield [...chain.slice(chain.indexOf(file)), file];
    } else if (graph.has(file) && !done.has(file)) {
      for (const target of graph.get(file)) yield* follow(target, [...chain, file]);
      done.add(file);
    }
  }
  for (const file of graph.keys()) yield* follow(file, []);
}

function report(file, fault) {
  console.error(`${join(root, file)}: ${fault}`);
  process.exitCode = 1;
}

const root = process.argv[2] ?? 'src';
const sources = new Map();
for (const file of readdirSync(root, { recursive: true }).sort()) {
  if (!/\.tsx?$/.test(file)) continue;
  const text = readFileSync(join(root, file), 'utf8');
  const names = ts.preProcessFile(text).importedFiles.map(({ fileName }) => fileName);
  sources.set(file, { text, imports: [...new Set(names)] });
}
for (const [file, source] of sources) for (const fault of faults(file, source)) report(file, fault);
const files = fileGraph();
const withFolders = [...circles(entryGraph(files))].filter((circle) =>
  circle.some((entry) => entry.endsWith('/')),
);
for (const circle of [...circles(files), ...withFolders])
  report(circle[0], `imports form a circle: ${circle.join(' → ')}`);
console.log(`Checked the imports of ${sources.size} files.`);
