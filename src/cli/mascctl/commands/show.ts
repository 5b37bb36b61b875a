import type { Command } from 'commander';
import type { View } from '../../../api/client.js';
import type { Resources } from '../../../api/types.js';
import { connect, type Render, report, wantsJson } from './control.js';

export function show(program: Command): void {
  const command = program.command('show').description('show status, peers, prefixes, claims and more');
  command
    .command('status')
    .description('the daemon and its domain at a glance')
    .option(
      '--check',
      'for monitors: exit 0 if all is well, 1 on a warning, 2 if critical, 3 without an answer',
    )
    .action(({ check }: { check?: boolean }) =>
      check ? checkStatus(program) : print('status', () => import('../show/status.js')),
    );
  command
    .command('peers')
    .description('each peer, its state and its last error; or one peer in detail')
    .argument('[peer]', 'its name, its address, or its domain')
    .action(async (peer?: string) => {
      const { render } = await (peer === undefined ? import('../show/peers.js') : import('../show/peer.js'));
      await report(program, (client) => client.get('peers', { peer }), render);
    });
  view('prefixes', 'managed and local space, and pending claims', () => import('../show/prefixes.js'));
  view('claims', "the claim cache: this domain's and its neighbours'", () => import('../show/claims.js'));
  view('clashes', 'space that another domain holds too', () => import('../show/clashes.js'));
  view('leases', 'which addresses are leased to whom', () => import('../show/leases.js'));
  view('scopes', 'the administrative scopes, and how they nest', () => import('../show/scopes.js'));
  view(
    'zones',
    'the zones learnt or bounded here, and what is misconfigured',
    () => import('../show/zones.js'),
  );
  view('routes', 'what is announced into BGP, and whether that works', () => import('../show/routes.js'));

  function view<Name extends View>(
    name: Name,
    description: string,
    load: () => Promise<{ render: Render<Resources[Name]> }>,
  ): void {
    command
      .command(name)
      .description(description)
      .action(() => print(name, load));
  }

  async function print<Name extends View>(
    name: Name,
    load: () => Promise<{ render: Render<Resources[Name]> }>,
  ): Promise<void> {
    if (wantsJson(program)) return (await connect(program)).copy(name, process.stdout);
    await report(program, (client) => client.get(name), (await load()).render);
  }
}

async function checkStatus(program: Command): Promise<void> {
  const { unknown, verdictOn } = await import('../show/verdict.js');
  try {
    const status = await (await connect(program)).get('status');
    const { exitStatus, text } = verdictOn(status);
    process.exitCode = exitStatus;
    console.log(wantsJson(program) ? JSON.stringify(status, undefined, 2) : text);
  } catch (error) {
    // Whatever it is: the usual statuses of a failure, 1 and 2, would read as a verdict.
    const { exitStatus, text } = unknown(error instanceof Error ? error.message : String(error));
    process.exitCode = exitStatus;
    console[wantsJson(program) ? 'error' : 'log'](text);
  }
}
