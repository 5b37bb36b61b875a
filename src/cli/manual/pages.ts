import { DEFAULT_CONFIG_FILE, DEFAULT_CONTROL_SOCKET, DEFAULT_STATE_DIR } from '../../config/defaults.js';
import { COMMANDS } from '../mascctl/all-commands.js';
import { mascctlProgram } from '../mascctl/program.js';
import { mascdProgram } from '../mascd/program.js';
import { BAD_USAGE, FAILED } from '../program.js';
import type { Page } from './man.js';

const notRun = (): Promise<void> => Promise.reject(new Error('the manual only reads this program'));

function exitStatus(failures: string): Page['exitStatus'] {
  return [
    ['0', 'Done.'],
    [`${FAILED}`, `Failed, as with ${failures}.`],
    [`${BAD_USAGE}`, 'Bad usage, an argument that cannot be right, or a bad config.'],
  ];
}

const mascd: Page = {
  program: mascdProgram(notRun, notRun),
  section: 8,
  summary: 'multicast address allocation daemon (MASC, RFC 2909)',
  paragraphs: [
    'It claims prefixes from its parents or from a pool, and passes space on to its children. It also leases ' +
      'single addresses (mascctl, a web page, HTTP, MADCAP, NMOS), keeps clear of groups that are announced ' +
      'by SAP, and learns scope zones (MZAP).',
    'One YAML file configures it, and mascctl(1) inspects and controls it. It usually runs under systemd.',
  ],
  signals: [
    ['SIGHUP', 'Read the config file again.'],
    ['SIGTERM, SIGINT, SIGQUIT', 'Send each peer a Cease and exit with status 0. The prefixes stay held.'],
  ],
  exitStatus: exitStatus('a port in use or unusable state'),
  environment: [
    ['MASCD_DEBUG', 'If 1, an internal error is shown with its stack trace.'],
    ['NO_COLOR', 'If set, the log on a terminal has no colour.'],
    ['NOTIFY_SOCKET, WATCHDOG_USEC', 'Set by systemd, to hear that the daemon is ready and alive.'],
  ],
  files: [
    [DEFAULT_CONFIG_FILE, 'The config, unless --config names another.'],
    [
      `${DEFAULT_STATE_DIR}/state.db`,
      'The state, unless the config moves it. Copy it with "mascctl backup".',
    ],
    [DEFAULT_CONTROL_SOCKET, 'The control socket, unless the config moves it.'],
  ],
  examples: [
    ['Check an edited config, then apply it:', 'mascd --check', 'mascctl reload'],
    ['Run in the foreground with another config:', 'mascd --config lab.yaml'],
    ['Start a small hierarchy on loopback, to try mascctl on:', 'mascd demo --keep'],
    ['Simulate a topology and plot the run:', 'mascd simulate plant.yaml --svg plant.svg'],
  ],
  seeAlso: [
    ['mascctl', 1],
    ['systemctl', 1],
    ['journalctl', 1],
  ],
};

const mascctl: Page = {
  program: mascctlProgram(COMMANDS),
  section: 1,
  summary: 'inspect and control the mascd multicast address daemon',
  paragraphs: [
    'It talks to the daemon over the control socket, which --socket or --config names (give only one). ' +
      'The options under OPTIONS may stand before or after any command.',
    'A command word may be cut short while it fits only one command: "mascctl sh pre" is ' +
      '"mascctl show prefixes". A word that fits several is refused, and they are listed. Options, their ' +
      'values and arguments are taken as typed. In scripts, spell every word out: a new command can make ' +
      'an abbreviation ambiguous.',
  ],
  exitStatus: exitStatus('no daemon to talk to or a change that the daemon refuses'),
  environment: [['NO_COLOR', 'If set, "map" draws without colour.']],
  files: [
    [DEFAULT_CONTROL_SOCKET, 'The control socket, unless --socket or --config gives another.'],
    [DEFAULT_CONFIG_FILE, "The daemon's usual config. mascctl reads it only if --config names it."],
  ],
  examples: [
    ['See the daemon and its sessions:', 'mascctl show status', 'mascctl show peers'],
    ['Ask for 256 addresses, and follow the claim:', 'mascctl claim 256', 'mascctl show prefixes'],
    ['Find who holds an address:', 'mascctl lookup 239.192.4.7'],
    [
      'Lease two addresses until they are released, then release them:',
      'mascctl lease request --name studio-a --count 2 --keep',
      'mascctl lease release studio-a',
    ],
    [
      'Take over a spreadsheet, after a look:',
      'mascctl import plan.xlsx --dry-run',
      'mascctl import plan.xlsx',
    ],
    [
      'See which space has lapsed, and free that of a site that has closed:',
      'mascctl show prefixes',
      'mascctl forget 64513',
    ],
    ['Read the messages to and from a peer:', 'mascctl peer trace core', 'mascctl watch'],
    ['List the leases for a script:', 'mascctl --json show leases'],
  ],
  seeAlso: [['mascd', 8]],
};

export const PAGES = [mascd, mascctl];
