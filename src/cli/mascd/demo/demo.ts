import { relative } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import type { HoldingJson } from '../../../api/types.js';
import type { Seconds } from '../../../time/clock.js';
import { ControlClient } from '../../client.js';
import { Failure, firstSignal } from '../../program.js';
import { table } from '../../table.js';
import { Hierarchy } from './hierarchy.js';
import { leasePlant } from './plant.js';
import { introduction, narrate, roleOf } from './story.js';
import { APPLICATION_DOMAIN, DOMAINS, WEB_DOMAIN } from './topology.js';

/** The demo's time limit is generous, so that on a busy machine the demo is slow but does not fail. */
const GIVE_UP_AFTER: Seconds = 60;
const POLL_MS = 250;

export async function runDemo(keep: boolean): Promise<void> {
  let over = false;
  const interrupted = Promise.race([
    firstSignal('SIGINT', 'SIGTERM', 'SIGHUP'),
    // The demo also ends when standard output fails, because nobody is reading it any more.
    new Promise((resolve) => process.stdout.on('error', resolve)),
  ]).then(() => {
    over = true;
  });

  console.log(introduction());
  const hierarchy = new Hierarchy((domain, line) => {
    const text = over ? undefined : narrate(domain, line);
    if (text) console.log(`${process.uptime().toFixed(1).padStart(5)} s  ${domain.name.padEnd(8)} ${text}`);
  });
  try {
    await hierarchy.start();
    while (!over) {
      if (hierarchy.failure) throw hierarchy.failure;
      const result = await outcome(hierarchy);
      if (result) {
        console.log(`\nEvery domain has its space:\n\n${result}`);
        console.log(`\n${await leaseAnAddress(hierarchy)}`);
        if (!keep) break;
        const shown = new ControlClient(hierarchy.socketOf(WEB_DOMAIN));
        for (const { prefix } of (await shown.get('prefixes')).local.slice(0, 1))
          await leasePlant(shown, prefix);
        console.log(`\n${suggestions(hierarchy)}`);
        await interrupted;
      } else if (process.uptime() > GIVE_UP_AFTER) {
        throw new Failure(`the domains did not all get their space within ${GIVE_UP_AFTER} s`);
      } else {
        await sleep(POLL_MS);
      }
    }
  } catch (error) {
    // Ctrl-C reaches the daemons too, and their exit may be noticed before the signal is. The short wait
    // keeps that from being reported as a failure.
    await Promise.race([interrupted, sleep(POLL_MS)]);
    if (!over) throw hierarchy.failure ?? error;
  } finally {
    over = true;
    await hierarchy.remove();
  }
  console.log('\nThe daemons are stopped and their files removed.');
  if (!keep)
    console.log(
      'To look around in a browser or with mascctl, run "mascd demo --keep", or "npm start -- --keep".',
    );
}

/**
 * Returns a table of the prefixes that each domain holds, or undefined while any domain still lacks space.
 */
async function outcome(hierarchy: Hierarchy): Promise<string | undefined> {
  const list = (holdings: readonly HoldingJson[]): string => holdings.map(({ prefix }) => prefix).join(' ');
  const rows = [];
  for (const domain of DOMAINS) {
    const { managed, local, pending, unmet } = await new ControlClient(hierarchy.socketOf(domain)).get(
      'prefixes',
    );
    if (local.length === 0 || unmet.length > 0 || pending.some(({ kind }) => kind !== 'renewal'))
      return undefined;
    rows.push([domain.name, roleOf(domain), list(managed), list(local)]);
  }
  return table(['DOMAIN', 'ROLE', 'MANAGED', 'LOCAL'], rows);
}

/**
 * Leases one address as an application would, and describes the result. The application asks its own domain's
 * daemon, which leases from the prefix that it has just won.
 */
async function leaseAnAddress(hierarchy: Hierarchy): Promise<string> {
  const client = new ControlClient(hierarchy.socketOf(APPLICATION_DOMAIN));
  const { name, addresses, expires } = await client.post('lease/request', { name: 'camera-1', time: '1h' });
  const [address = ''] = addresses;
  const { holder } = await client.get('lookup', { address });
  return [
    `An application at ${APPLICATION_DOMAIN.name} asks for a group address for "${name}".`,
    `It is leased ${address} until ${expires}, from ${holder?.prefix}, which ${APPLICATION_DOMAIN.name} has just won.`,
  ].join('\n');
}

function suggestions(hierarchy: Hierarchy): string {
  const script = fileURLToPath(new URL('../../../../bin/mascctl.js', import.meta.url));
  const near = relative(process.cwd(), script);
  const mascctl = `node ${quoted(near.startsWith('..') ? script : near)}`;
  const views = ['map', 'show status', 'show leases', 'show claims', 'show prefixes'];
  return [
    `The daemons are still running. Open the web page of ${WEB_DOMAIN.name}, which has been given some leases:`,
    '',
    `  ${hierarchy.link}`,
    '',
    'Or in another terminal, try:',
    '',
    ...DOMAINS.map(
      (domain, at) => `  ${mascctl} --socket ${quoted(hierarchy.socketOf(domain))} ${views[at]}`,
    ),
    '',
    `Their config files are in ${hierarchy.folder}. Ctrl-C stops them and cleans up.`,
  ].join('\n');
}

function quoted(path: string): string {
  return /^[\w@./-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`;
}
