import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runProgram } from '../../../src/daemon/services/grib/program.js';
import { Bench } from './bench.js';

const [A, B] = ['239.1.0.0/24', 'ff0e::100/120'];

function recorder(bench, file = 'input') {
  const args = ['-c', 'cat >>"$0" && ! test -e "$1"', join(bench.folder, file), join(bench.folder, 'fail')];
  return { hook: { program: 'sh', args, timeout: 20 } };
}
const inputs = (bench, file = 'input') => bench.lines(file).map((line) => JSON.parse(line));
const reaches = (bench, state, step = 0) =>
  bench.until(() => expect(bench.target).toMatchObject(state), step);

test('the hook runs at the start and on each change, and not otherwise', async () => {
  const bench = new Bench();
  await bench.start(recorder(bench));
  await reaches(bench, { health: 'ok' });
  bench.hold(A);
  await reaches(bench, { installed: [A] });
  bench.hold(A);
  expect(await bench.reload(recorder(bench))).toEqual([]);
  bench.time.run(100);
  bench.hold(B);
  await reaches(bench, { installed: [B] });
  expect(inputs(bench)).toEqual([
    { version: 1, domain: 64500, initial: true, routes: [], added: [], removed: [] },
    { version: 1, domain: 64500, initial: false, routes: [A], added: [A], removed: [] },
    { version: 1, domain: 64500, initial: false, routes: [B], added: [B], removed: [A] },
  ]);
});

test('what a failed run may have done is undone by the next', async () => {
  const bench = new Bench();
  await bench.start(recorder(bench), A);
  await reaches(bench, { health: 'ok' });
  bench.write('fail');
  bench.hold(B);
  await reaches(bench, { health: 'failing' });
  expect(bench.problems()).toEqual([{ kind: 'hook', text: expect.stringContaining('The hook sh fails') }]);
  bench.remove('fail');
  bench.hold(A);
  await reaches(bench, { health: 'ok' }, 1);
  expect(inputs(bench).at(-1)).toMatchObject({ routes: [A], added: [A], removed: [B] });
  expect(bench.problems()).toEqual([]);
});

test('a hook that a reload brings is told everything', async () => {
  const bench = new Bench();
  await bench.start(recorder(bench), A);
  await reaches(bench, { health: 'ok' });
  expect(await bench.reload(recorder(bench, 'other'))).toEqual(['changed grib.hook']);
  await bench.until(() => expect(inputs(bench, 'other')).toMatchObject([{ initial: true, added: [A] }]));
});

const run = (program, args, more = {}) =>
  runProgram(program, args, { timeout: 20, signal: new AbortController().signal, ...more });

test('arguments meet no shell, and input need not be read', async () => {
  const output = await run('echo', ['$HOME; *'], { maxOutput: 99, input: 'x'.repeat(1e6) });
  expect(output).toBe('$HOME; *\n');
});

test('a failure is one short line', async () => {
  await expect(run('/no/such', [])).rejects.toThrow('cannot run /no/such: no such file or directory');
  await expect(run('sh', ['-c', 'seq 100000; exit 3'])).rejects.toThrow(
    /^sh exited with status 3: [\d ]{1,400} 100000$/,
  );
  await expect(run('yes', [], { maxOutput: 1000 })).rejects.toThrow('yes printed more than 1000 bytes');
});
