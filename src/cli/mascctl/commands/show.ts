import type { Command } from 'commander';
import { callOf, type View } from '../../../api/client.js';
import type { Request, Resources } from '../../../api/types.js';
import { connect, copy, list, type Render, report, wantsJson } from '../control.js';

type LeaseQuery = Request<'GET /v1/leases'>;
type SightingQuery = Request<'GET /v1/sightings'>;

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
    .argument('[peer]', "the peer's name, address or domain")
    .action(async (peer?: string) => {
      const { render } = await (peer === undefined ? import('../show/peers.js') : import('../show/peer.js'));
      await report(program, (client) => client.get('peers', { peer }), render);
    });
  view('prefixes', 'managed and local space, and pending claims', () => import('../show/prefixes.js'));
  command
    .command('claims')
    .description("the claim cache: this domain's and its neighbours'")
    .action(async () => {
      await list(program, callOf('GET /v1/claims'), (await import('../show/claims.js')).CLAIMS);
    });
  view('clashes', 'space that another domain holds too', () => import('../show/clashes.js'));
  command
    .command('leases')
    .description('which addresses are leased to whom')
    .argument('[text]', 'part of a name, label, address or source; or a prefix, port, URL or ID')
    .option('--within <range>', 'only leases with an address in this prefix or first-last range')
    .option(
      '--label <key=value>',
      'only leases with this label, or with this key; may be repeated',
      (label: string, others: string[] = []) => [...others, label],
    )
    .option('--state <state>', 'only leases in this state: active, future, suspended or lost')
    .option('--limit <number>', 'show at most this many')
    .option('--after <address>', 'continue after the lease with this first address or ID')
    .action((text: string | undefined, options: LeaseQuery) => showLeases(program, { ...options, q: text }));
  narrowed('sightings', 'the groups that are seen in use').action(
    async (q: string | undefined, options: SightingQuery) => {
      const { SIGHTINGS } = await import('../show/sightings.js');
      const listing = (q ?? options.within) ? { ...SIGHTINGS, none: 'No sighting matches.' } : SIGHTINGS;
      await list(program, callOf('GET /v1/sightings', { ...options, q }), listing);
    },
  );
  narrowed('conflicts', 'uses of a group that conflict with the leases, or with each other')
    .option('--kind <kind>', 'only conflicts of this kind: duplicate, source, foreign, ethernet or unleased')
    .action(async (q: string | undefined, options: Request<'GET /v1/conflicts'>) => {
      const query = { ...options, q };
      if (wantsJson(program)) return copy(program, callOf('GET /v1/conflicts', query));
      const { conflictsText } = await import('../show/sightings.js');
      const isNarrowed = (q ?? options.within ?? options.kind) !== undefined;
      await report(
        program,
        (client) => client.get('conflicts', query),
        (found) => conflictsText(found, isNarrowed),
      );
    });
  view('scopes', 'the administrative scopes, and how they nest', () => import('../show/scopes.js'));
  view(
    'zones',
    'the zones learnt or bounded here, and what is misconfigured',
    () => import('../show/zones.js'),
  );
  view('routes', 'what is announced into BGP, and whether that works', () => import('../show/routes.js'));

  function narrowed(name: string, description: string): Command {
    return command
      .command(name)
      .description(description)
      .argument('[text]', 'any part of what is shown; or a prefix, port or URL')
      .option('--within <range>', 'only groups in this prefix or first-last range')
      .option('--limit <number>', 'show at most this many');
  }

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
    if (wantsJson(program)) return copy(program, callOf(`GET /v1/${name}`));
    await report(program, (client) => client.get(name), (await load()).render);
  }
}

async function showLeases(program: Command, query: LeaseQuery): Promise<void> {
  const { LEASES } = await import('../show/leases.js');
  const isNarrowed = Object.entries(query).some(([key, value]) => key !== 'limit' && value !== undefined);
  const listing = isNarrowed ? { ...LEASES, none: 'No lease matches.' } : LEASES;
  const next = await list(program, callOf('GET /v1/leases', query), listing);
  // The hint goes to standard error, because a program may be reading the list from standard output.
  if (next) console.error(`There are more than these ${query.limit}. Raise --limit, or add --after ${next}.`);
}

async function checkStatus(program: Command): Promise<void> {
  const { unknown, verdictOn } = await import('../show/verdict.js');
  try {
    const status = await (await connect(program)).get('status');
    const { exitStatus, text } = verdictOn(status);
    process.exitCode = exitStatus;
    console.log(wantsJson(program) ? JSON.stringify(status, undefined, 2) : text);
  } catch (error) {
    // Every error is reported as UNKNOWN, because a monitor would take the usual exit statuses of a failure,
    // 1 and 2, for WARNING and CRITICAL.
    const { exitStatus, text } = unknown(error instanceof Error ? error.message : String(error));
    process.exitCode = exitStatus;
    console[wantsJson(program) ? 'error' : 'log'](text);
  }
}
