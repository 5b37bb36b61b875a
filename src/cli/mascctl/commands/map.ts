import type { Command } from 'commander';
import type { MapJson } from '../../../api/types.js';
import { causeOf } from '../../../system/errors.js';
import { Failure } from '../../program.js';
import { report } from '../control.js';

export function map(program: Command): void {
  program
    .command('map')
    .description('draw who holds which part of the space, and how much is leased')
    .argument('[range]', 'draw only this prefix')
    .option('--svg <file>', 'also write the map to an SVG file')
    .action(async (range: string | undefined, { svg }: { svg?: string }) => {
      const { mapText } = await import('../map/text.js');
      const { isTTY, columns } = process.stdout;
      const colour = isTTY === true && !process.env.NO_COLOR && process.stdout.hasColors();
      await report(
        program,
        async (client) => {
          const data = await client.get('map', { range });
          if (svg !== undefined) await writeSvg(data, svg);
          return data;
        },
        (data) => mapText(data, { colour, width: columns || 100 }),
      );
    });
}

async function writeSvg(data: MapJson, file: string): Promise<void> {
  const { mapSvg } = await import('../map/svg.js');
  const { writeFileSync } = await import('node:fs');
  const picture = mapSvg(data);
  try {
    writeFileSync(file, picture);
  } catch (error) {
    throw new Failure(`cannot write ${file}: ${causeOf(error)}`);
  }
}
