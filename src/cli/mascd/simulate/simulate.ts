import { closeSync, openSync, writeFileSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { loadScenario } from '../../../simulator/file/load.js';
import { measure } from '../../../simulator/report/measure.js';
import { plot } from '../../../simulator/report/svg.js';
import type { Seconds } from '../../../time/clock.js';
import { formatDuration } from '../../../time/duration.js';
import { Failure } from '../../program.js';
import { reportText } from './text.js';
import { measureInThread } from './thread.js';

/** A scenario with more nodes than this runs in a worker thread, whose heap can be sized for a large run. */
const MAX_NODES_WITHOUT_THREAD = 1000;
const ERASE_LINE = '\r\x1b[K';

export async function simulate(
  file: string,
  options: { seed?: number; json?: boolean; svg?: string },
): Promise<void> {
  const scenario = loadScenario(file);
  const { seed = scenario.seed, json, svg } = options;
  if (svg !== undefined) {
    if (resolve(svg) === resolve(file))
      throw new Failure('the plot would replace the scenario; name another file');
    // Opening the plot's file now reveals an unwritable path before the long run. Append mode leaves an
    // earlier plot intact until the new one is written.
    writing(svg, () => closeSync(openSync(svg, 'a')));
  }
  const run = scenario.nodes.length > MAX_NODES_WITHOUT_THREAD ? measureInThread : measure;
  const report = await run({ ...scenario, seed }, progress(scenario.duration));
  if (process.stderr.isTTY) process.stderr.write(ERASE_LINE);
  console.log(json ? JSON.stringify(report, undefined, 2) : reportText(report));
  if (svg !== undefined) writing(svg, () => writeFileSync(svg, plot(report, basename(file))));
  if (!report.ok) {
    const word = /^[\w./][\w./-]*$/.test(file) ? file : `'${resolve(file).replaceAll("'", "'\\''")}'`;
    throw new Failure(
      `a check failed with seed ${seed}. To repeat it: mascd simulate ${word} --seed ${seed}`,
    );
  }
}

function writing(file: string, action: () => void): void {
  try {
    action();
  } catch (error) {
    throw new Failure(`cannot write the plot to ${file}: ${(error as Error).message}`);
  }
}

/**
 * Returns a function that reports the simulation's progress. On a terminal it keeps one line up to date, and
 * elsewhere it prints a line for each fifth of the run.
 */
function progress(duration: Seconds): (time: Seconds) => void {
  const { stderr } = process;
  const started = performance.now();
  let shown = 0;
  return (time) => {
    const elapsed = (performance.now() - started) / 1000;
    const stage = Math.floor(stderr.isTTY ? 1 + 10 * elapsed : (5 * time) / duration);
    if (stage === shown) return;
    shown = stage;
    const done = `${Math.floor((100 * time) / duration)}% of ${formatDuration(duration)}`;
    const line = `Simulated ${done} in ${formatDuration(elapsed)}`;
    stderr.write(stderr.isTTY ? ERASE_LINE + line : `${line}\n`);
  };
}
