import { once } from 'node:events';
import type { Command } from 'commander';
import type { EventJson } from '../../../api/types.js';
import { Failure, firstSignal } from '../../program.js';
import { columns } from '../../table.js';
import { connect, wantsJson } from '../control.js';

export function watch(program: Command): void {
  program
    .command('watch')
    .description('print events as they happen, until Ctrl-C')
    .option('--all', 'include debug-level events')
    .action(async ({ all = false }: { all?: boolean }) => {
      const interrupt = new AbortController();
      const events = await (await connect(program)).events(all, interrupt.signal);
      void firstSignal('SIGINT').then(() => interrupt.abort());
      console.error('Watching for events; Ctrl-C ends it.');
      const format = wantsJson(program) ? JSON.stringify : sentence;
      let isStopping = false;
      for await (const event of events) {
        isStopping ||= event.event === 'stopping';
        if (!process.stdout.write(`${format(event)}\n`)) await once(process.stdout, 'drain');
      }
      if (isStopping) console.error('mascd has stopped.');
      else if (!interrupt.signal.aborted)
        throw new Failure('mascd went away without announcing a shutdown; see its log');
    });
}

export function sentence({ time, level, text }: EventJson): string {
  const head = [`${time.slice(0, -5)}Z`, level.padEnd(5)];
  return columns(text.split('\n').map((line, index) => [...(index === 0 ? head : ['', '']), line]));
}
