import type { Command } from 'commander';
import { printable } from '../../../address/printable.js';
import { callOf } from '../../../api/client.js';
import type { MoveJson } from '../../../api/schemas/nmos.js';
import { readJsonText } from '../../client.js';
import { columns, table, wrapped } from '../../table.js';
import { askToConfirm } from '../confirm.js';
import { connect, wantsJson } from '../control.js';

/**
 * Moving an NMOS sender to other groups gets a long timeout, because the daemon waits for the devices, and some of them
 * may not answer.
 */
const TIMEOUT_SECONDS = 300;

export async function move(program: Command, sender: string, isConfirmed: boolean): Promise<void> {
  const client = await connect(program);
  const ask = (body: { sender: string; confirm?: string }): Promise<MoveJson> =>
    client.ask(
      callOf('POST /v1/sender/move', body),
      async (response) => {
        let text = '';
        for await (const piece of readJsonText(response)) text += piece;
        return JSON.parse(text);
      },
      TIMEOUT_SECONDS,
    );
  const isJson = wantsJson(program);
  const print = (answer: MoveJson): void =>
    console.log(isJson ? JSON.stringify(answer, undefined, 2) : render(answer));

  const preview = await ask({ sender });
  if (!isJson || !isConfirmed) print(preview);
  if (!isConfirmed && !(await askToConfirm('Move it?', 'To make this move, add --yes.'))) return;
  const outcome = await ask({ sender: preview.id, confirm: preview.confirm });
  if (!isJson) console.log();
  print(outcome);
  if (outcome.receivers.some(({ result }) => result === 'failed')) process.exitCode = 1;
}

function render({ id, label, on, legs, receivers, warnings, moved }: MoveJson): string {
  const who = `${printable(JSON.stringify(label))} (${id})`;
  const groups = legs.map(({ from = 'not set', to, within }, index) => [
    `  Leg ${index + 1}:`,
    from,
    '->',
    to ?? `a new group${within ? ` in ${within}` : ''}`,
  ]);
  const rows = receivers.map(({ label, device = '', id, by, on, result = '', reason = '' }) => [
    label,
    device,
    id,
    by,
    on === undefined ? '' : on ? 'on' : 'off',
    result,
    reason,
  ]);
  return [
    moved ? `Moved ${who}.` : `${who} is switched ${on ? 'ON, and its stream will break briefly' : 'off'}.`,
    columns(groups),
    rows.length > 0
      ? `\n${table(['RECEIVER', 'DEVICE', 'ID', 'KNOWN BY', 'SWITCHED', 'RESULT', 'NOTE'], rows)}`
      : '\nNo NMOS receiver is known to listen to it.',
    ...warnings.map((warning) => `\n${wrapped(warning, '')}`),
  ].join('\n');
}
