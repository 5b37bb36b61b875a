// Scripts run this often, so each command loads only what it needs.
import { Option } from 'commander';
import { DEFAULT_CONFIG_FILE, DEFAULT_CONTROL_SOCKET } from '../config/defaults.js';
import type { Resources } from '../daemon/control/api.js';
import { codeOf } from '../daemon/errors.js';
import { ControlClient } from './client.js';
import { createProgram, runProgram } from './program.js';

interface Options {
  socket?: string;
  config?: string;
  json?: boolean;
}

interface View<T> {
  /** `now` is in seconds since 1970. */
  render(data: T, now: number): string;
}

const program = createProgram('mascctl')
  .description('Asks a running mascd what it is doing.')
  .addOption(
    new Option(
      '-s, --socket <path>',
      `the daemon's control socket (default: ${DEFAULT_CONTROL_SOCKET})`,
    ).conflicts('config'),
  )
  .option('-c, --config <file>', `take the socket from a config file, such as ${DEFAULT_CONFIG_FILE}`)
  .option('--json', 'print JSON, for scripts');

const show = program.command('show').description('show status, peers, prefixes or claims');
addView('status', 'the daemon and its domain at a glance', () => import('./show/status.js'));
addView('peers', 'each peer, its state and its last error', () => import('./show/peers.js'));
addView('prefixes', 'managed and local space, and pending claims', () => import('./show/prefixes.js'));
addView(
  'claims',
  "the claim cache: this domain's claims and its neighbours'",
  () => import('./show/claims.js'),
);

function addView<Name extends keyof Resources>(
  name: Name,
  description: string,
  load: () => Promise<View<Resources[Name]>>,
): void {
  show
    .command(name)
    .description(description)
    .action(async () => {
      const client = await connect();
      if (program.opts<Options>().json) return client.copy(name, process.stdout);
      const [data, view] = await Promise.all([client.get(name), load()]);
      process.stdout.write(`${view.render(data, Date.now() / 1000)}\n`);
    });
}

async function connect(): Promise<ControlClient> {
  const { socket = DEFAULT_CONTROL_SOCKET, config } = program.opts<Options>();
  if (config === undefined) return new ControlClient(socket);
  const { controlSocketOf } = await import('../config/control-socket.js');
  return new ControlClient(controlSocketOf(config));
}

// A reader such as `head` may leave early.
process.stdout.on('error', (error) => {
  if (codeOf(error) !== 'EPIPE') throw error;
  process.exit();
});

await runProgram(program);
