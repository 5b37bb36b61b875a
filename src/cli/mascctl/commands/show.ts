import type { Command } from 'commander';
import type { View } from '../../../api/client.js';
import type { Resources } from '../../../api/types.js';
import { connect, type Render, report, wantsJson } from './control.js';

export function show(program: Command): void {
  const command = program.command('show').description('show status, peers, prefixes, claims and more');
  view('status', 'the daemon and its domain at a glance', () => import('../show/status.js'));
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
      .action(async () => {
        if (wantsJson(program)) return (await connect(program)).copy(name, process.stdout);
        await report(program, (client) => client.get(name), (await load()).render);
      });
  }
}
