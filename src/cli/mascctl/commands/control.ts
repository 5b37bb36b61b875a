import type { Command } from 'commander';
import { DEFAULT_CONTROL_SOCKET } from '../../../config/defaults.js';
import { ControlClient } from '../../client.js';

interface GlobalOptions {
  socket?: string;
  config?: string;
  json?: boolean;
}

/** `now` is in seconds since 1970. */
export type Render<T> = (data: T, now: number) => string;

/** The daemon that the command line points to. */
export async function connect(program: Command): Promise<ControlClient> {
  const { socket = DEFAULT_CONTROL_SOCKET, config } = program.opts<GlobalOptions>();
  if (config === undefined) return new ControlClient(socket);
  const plain = (await import('../../../config/plain-socket.js')).plainControlSocketOf(config);
  if (plain) return new ControlClient(plain);
  const { controlSocketOf } = await import('../../../config/control-socket.js');
  return new ControlClient(controlSocketOf(config));
}

export function wantsJson(program: Command): boolean {
  return program.opts<GlobalOptions>().json === true;
}

/** Asks the daemon, and prints its answer for people or as JSON. */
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
