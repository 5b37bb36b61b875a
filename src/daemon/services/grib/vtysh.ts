import { formatPrefix, ParseError, parseIdentifier, parsePrefix } from '../../../address/text.js';
import type { FrrConfig } from '../../../config/sections/grib.js';
import { type RunOptions, runProgram } from './program.js';

const MAX_CONFIG_BYTES = 32 * 2 ** 20;
/** One run of vtysh changes at most this many routes, which keeps its command line far below the system's limit. */
const BATCH = 200;

/** An `Instance` is bgpd's default BGP instance, which is the `router bgp` block of the default VRF. */
export interface Instance {
  /** `as` is the AS number as FRR writes it, which may be in dotted notation. */
  readonly as: string;
  /**
   * `networks` maps the prefix of each `network` line in the multicast address families to the options that follow it.
   */
  readonly networks: ReadonlyMap<string, string>;
}

/**
 * Reads the default instance from bgpd's running config. The BGP table would not do, because only the config shows the
 * operator's lines that mascd could overwrite.
 */
export async function readInstance(frr: FrrConfig, signal: AbortSignal): Promise<Instance | undefined> {
  const text = await vtysh(frr, ['show running-config'], { signal, maxOutput: MAX_CONFIG_BYTES });
  // Truncated output is refused, because it would make an operator's `network` line look absent.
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

/** Rewrites a prefix in mascd's own notation, because FRR may spell an IPv6 prefix differently. */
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
 * Runs `changes` inside bgpd's default instance, taking care not to create one. `router bgp AS` would recreate an
 * instance that the operator has just removed. Plain `router bgp` never creates one, but FRR accepts it only if there
 * is exactly one instance. It is simply tried first, because the running config omits the instances that bgpd made for
 * EVPN.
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
    // bgpd has several instances, so the AS must be named. Checking just beforehand that the instance still exists
    // makes the risk of recreating it small.
    if ((await readInstance(frr, signal))?.as !== as)
      throw new Error(`"router bgp ${as}" has gone from bgpd`);
    await run(`router bgp ${as}`);
  }
}

/** Runs the commands in one call of vtysh, which stops at the first command that fails. */
function vtysh(
  frr: FrrConfig,
  commands: readonly string[],
  options: Omit<RunOptions, 'timeout' | 'env'>,
): Promise<string> {
  const args = ['--vty_socket', frr.vtySocket, '-d', 'bgpd', ...commands.flatMap((line) => ['-c', line])];
  // Without VTYSH_HISTFILE, vtysh would add every command to a history file that grows without limit.
  const env = { ...process.env, VTYSH_HISTFILE: '/dev/null' };
  return runProgram(frr.vtysh, args, { ...options, env, timeout: frr.timeout });
}
