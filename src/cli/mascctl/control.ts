import type { Command } from 'commander';
import type { Call } from '../../api/client.js';
import { DEFAULT_CONTROL_SOCKET } from '../../config/defaults.js';
import { ControlClient, readJsonList, readJsonText } from '../client.js';
import { LongTable, type Row } from '../table.js';

interface GlobalOptions {
  socket?: string;
  config?: string;
  json?: boolean;
}

/** A `Render` turns the daemon's answer into text for people. `now` is in seconds since 1970. */
export type Render<T> = (data: T, now: number) => string;

/** A `Listing` says how to print a list as a table while its items are still arriving. */
export interface Listing<T> {
  readonly headings: readonly string[];
  readonly rows: (item: T, now: number) => Row[];
  /** `none` is the message that is printed instead of the table if the list is empty. */
  readonly none: string;
}

/**
 * Returns a client for the control socket that --socket or --config names, or else for the default socket.
 */
export async function connect(program: Command): Promise<ControlClient> {
  const { socket = DEFAULT_CONTROL_SOCKET, config } = program.opts<GlobalOptions>();
  if (config === undefined) return new ControlClient(socket);
  const plain = (await import('../../config/plain-socket.js')).plainControlSocketOf(config);
  if (plain) return new ControlClient(plain);
  const { controlSocketOf } = await import('../../config/control-socket.js');
  return new ControlClient(controlSocketOf(config));
}

export function wantsJson(program: Command): boolean {
  return program.opts<GlobalOptions>().json === true;
}

/** Sends a request to the daemon, and prints the answer as text, or as JSON if --json was given. */
export async function report<T>(
  program: Command,
  ask: (client: ControlClient) => Promise<T>,
  render: Render<T>,
): Promise<void> {
  const client = await connect(program);
  const data = await ask(client);
  const text = wantsJson(program) ? JSON.stringify(data, undefined, 2) : render(data, client.now);
  process.stdout.write(`${text}\n`);
}

/** Sends a request, and copies the daemon's JSON answer to standard output as it arrives. */
export async function copy(program: Command, call: Call): Promise<void> {
  await (await connect(program)).ask(call, (response) => print(readJsonText(response)));
}

/**
 * Prints a list as it arrives, as a table or as JSON. If the daemon has a further page, this resolves with
 * the `after` parameter that fetches that page.
 */
export async function list<T>(
  program: Command,
  call: Call,
  listing: Listing<T>,
): Promise<string | undefined> {
  const client = await connect(program);
  return client.ask(call, async (response) => {
    const isRead = await print(
      wantsJson(program) ? readJsonText(response) : tableOf(readJsonList<T>(response), listing, client.now),
    );
    const [, next] = /[?&]after=([^&>]+)/.exec(String(response.headers.link)) ?? [];
    return isRead && next ? decodeURIComponent(next) : undefined;
  });
}

async function* tableOf<T>(
  batches: AsyncIterable<T[]>,
  { headings, rows, none }: Listing<T>,
  now: number,
): AsyncIterable<string> {
  const table = new LongTable(headings);
  for await (const items of batches) yield table.add(items.flatMap((item) => rows(item, now)));
  yield table.isEmpty ? `${none}\n` : table.flush();
}

/**
 * Writes the pieces to standard output, and returns false if a write fails, as when `head` has closed the
 * pipe. `watchOutput` reports every other cause of a failed write.
 */
async function print(pieces: AsyncIterable<string>): Promise<boolean> {
  for await (const piece of pieces)
    if (piece !== '' && (await new Promise((resolve) => process.stdout.write(piece, resolve)))) return false;
  return true;
}
