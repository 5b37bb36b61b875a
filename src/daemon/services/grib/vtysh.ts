import { formatPrefix, ParseError, parseIdentifier, parsePrefix } from '../../../address/text.js';
import type { FrrConfig } from '../../../config/sections/grib.js';
import { type RunOptions, runProgram } from './program.js';

const MAX_CONFIG_BYTES = 32 * 2 ** 20;
/** Routes to a run, which keeps it far below the limit on arguments. */
const BATCH = 200;

/** bgpd's default instance. */
export interface Instance {
  /** As FRR writes it. */
  readonly as: string;
  /** The `network` lines of the multicast families: each prefix, and the options after it. */
  readonly networks: ReadonlyMap<string, string>;
}

/** The config, and not the BGP table, because only it shows the lines that we would overwrite. */
export async function readInstance(frr: FrrConfig, signal: AbortSignal): Promise<Instance | undefined> {
  const text = await vtysh(frr, ['show running-config'], { signal, maxOutput: MAX_CONFIG_BYTES });
  // Taking a partial answer for the whole would make an operator's line look absent.
  if (!/^end$/m.test(text)) throw new Error('vtysh did not print a whole running-config');
  const instance = parseInstance(text);
  if (instance && frr.as !== undefined && parseIdentifier(instance.as) !== frr.as)
    throw new Error(`bgpd runs AS ${instance.as}, but the config says ${frr.as}`);
  return instance;
}

function parseInstance(config: string): Instance | undefined {
  const blocks = config.split(/\n(?=[^\s!])/).filter((block) => block.startsWith('router bgp '));
  for (const block of blocks) {
    const as = /^router bgp ([\d.]+)(?: vrf default)?(?: as-notation \S+)?(?:\n|$)/.exec(block)?.[1];
    if (!as) continue;
    const networks = new Map<string, string>();
    let multicast = false;
    for (const line of block.split('\n')) {
      const [command, first = '', ...rest] = line.trim().split(/\s+/);
      if (command === 'address-family') multicast = rest[0] === 'multicast';
      else if (command === 'exit-address-family') multicast = false;
      else if (command === 'network' && multicast) networks.set(canonical(first), rest.join(' '));
    }
    return { as, networks };
  }
  return undefined;
}

/** FRR may spell an IPv6 prefix otherwise than we do. */
function canonical(text: string): string {
  try {
    return formatPrefix(parsePrefix(text));
  } catch (error) {
    if (error instanceof ParseError) return text;
    throw error;
  }
}

export async function configure(
  frr: FrrConfig,
  instance: Instance,
  command: 'network' | 'no network',
  routes: readonly string[],
  signal: AbortSignal,
): Promise<void> {
  for (let start = 0; start < routes.length; start += BATCH) {
    const batch = routes.slice(start, start + BATCH);
    const changes = ['ipv4', 'ipv6'].flatMap((family) => {
      const lines = batch
        .filter((route) => route.includes(':') === (family === 'ipv6'))
        .map((route) => `${command} ${route}`);
      return lines.length > 0 ? [`address-family ${family} multicast`, ...lines, 'exit-address-family'] : [];
    });
    await inInstance(frr, instance, changes, signal);
  }
}

/**
 * `router bgp AS` creates an instance that has just gone. The bare form never does, but FRR takes it only
 * where there is one instance. Only bgpd's answer tells, since its config omits those that it made for EVPN.
 */
async function inInstance(
  frr: FrrConfig,
  { as }: Instance,
  changes: readonly string[],
  signal: AbortSignal,
): Promise<void> {
  const run = (enter: string): Promise<string> =>
    vtysh(frr, ['configure terminal', enter, ...changes], { signal });
  try {
    await run('router bgp');
  } catch (error) {
    if (!(error as Error).message.includes('Please specify ASN')) throw error;
    // The best we can do is to look again at the last moment.
    if ((await readInstance(frr, signal))?.as !== as)
      throw new Error(`"router bgp ${as}" has gone from bgpd`);
    await run(`router bgp ${as}`);
  }
}

/** vtysh stops at the first command that fails. */
function vtysh(
  frr: FrrConfig,
  commands: readonly string[],
  options: Omit<RunOptions, 'timeout' | 'env'>,
): Promise<string> {
  const args = ['--vty_socket', frr.vtySocket, '-d', 'bgpd', ...commands.flatMap((line) => ['-c', line])];
  // Or vtysh would add every command to a history file that nothing trims.
  const env = { ...process.env, VTYSH_HISTFILE: '/dev/null' };
  return runProgram(frr.vtysh, args, { ...options, env, timeout: frr.timeout });
}
