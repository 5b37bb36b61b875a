import { resolve } from 'node:path';
import type { Command } from 'commander';
import { report } from '../control.js';

export function backup(program: Command): void {
  program
    .command('backup')
    .description("copy the running daemon's state to a file")
    .argument('<file>', 'the file to write')
    .option('--force', 'replace the file if it exists')
    .action(async (name: string, { force = false }: { force?: boolean }) => {
      const { writeBackup } = await import('../backup-file.js');
      const file = resolve(name);
      await report(
        program,
        async (client) => ({ file, bytes: await writeBackup(client, file, force) }),
        ({ bytes }) => `Saved the state to ${file} (${bytes / 1024} KiB).`,
      );
    });
}
