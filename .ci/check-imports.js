// Checks that imports point down the layers, and that the protocols reach the world only through their host.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import ts from 'typescript';

/** Highest first. */
const LAYERS = 'cli daemon simulator api config store system madcap leases mzap masc address time'.split(' ');
const PURE_LAYERS = LAYERS.slice(LAYERS.indexOf('madcap'));
const PURE_PACKAGES = ['ip-address', 'node:buffer'];
const IMPURE = /^(set(Timeout|Interval|Immediate)|Date\.now|Math\.random|(performance|process)\.\w+|fetch)$/;

function* faults(file, text) {
  const [layer] = file.split(sep);
  if (!LAYERS.includes(layer)) yield `${layer} is not a layer`;
  const pure = PURE_LAYERS.includes(layer);
  for (const { fileName: name } of ts.preProcessFile(text).importedFiles) {
    if (name.startsWith('.')) {
      const [target] = join(dirname(file), name).split(sep);
      if (LAYERS.indexOf(target) < LAYERS.indexOf(layer)) yield `${layer} may not import ${name}`;
    } else if (pure && !PURE_PACKAGES.includes(name)) {
      yield `protocol code may not import ${name}`;
    }
  }
  if (pure) yield* impurities(ts.createSourceFile(file, text, ts.ScriptTarget.Latest, true));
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

const root = process.argv[2] ?? 'src';
const files = readdirSync(root, { recursive: true }).filter((file) => file.endsWith('.ts'));
for (const file of files) {
  for (const fault of faults(file, readFileSync(join(root, file), 'utf8'))) {
    console.error(`${join(root, file)}: ${fault}`);
    process.exitCode = 1;
  }
}
console.log(`Checked the imports of ${files.length} files.`);
