import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { measure } from '../../../simulator/report/measure.js';
import type { Report } from '../../../simulator/report/report.js';
import type { Scenario } from '../../../simulator/scenario.js';
import type { Seconds } from '../../../time/clock.js';
import { Failure } from '../../program.js';

/**
 * These are the heap limits of the simulation's worker thread. A large young generation (V8's area for new objects)
 * saves much garbage collection. A thread is used because a running program cannot resize its own heap.
 */
const HEAP = { maxYoungGenerationSizeMb: 768, maxOldGenerationSizeMb: 3072 };

export function measureInThread(scenario: Scenario, onProgress: (time: Seconds) => void): Promise<Report> {
  return new Promise((resolve, reject) => {
    new Worker(new URL(import.meta.url), { workerData: { scenario }, resourceLimits: HEAP })
      .on('message', (message: Seconds | Report) =>
        typeof message === 'number' ? onProgress(message) : resolve(message),
      )
      .on('error', (error: NodeJS.ErrnoException) => {
        const isFull = error.code === 'ERR_WORKER_OUT_OF_MEMORY';
        reject(
          isFull
            ? new Failure('the scenario needs more than 4 GiB of memory; give it fewer siblings')
            : error,
        );
      });
  });
}

if (!isMainThread && workerData?.scenario) {
  parentPort?.postMessage(measure(workerData.scenario, (time) => parentPort?.postMessage(time)));
}
