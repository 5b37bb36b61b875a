import { formatAddress } from '../../../address/text.js';
import type { MadcapConfig } from '../../../config/sections/madcap.js';
import { MadcapServer } from '../../../madcap/server/server.js';
import { typeName } from '../../../madcap/wire/message.js';
import { isFromSurroundings } from '../../../system/blame.js';
import { subnetMatcher } from '../../../system/udp/interfaces.js';
import type { Daemon, Running } from '../../host/service.js';
import { madcapMetrics } from './metrics.js';
import { MadcapSockets } from './sockets.js';

function allowing({ allow }: MadcapConfig): (client: string) => boolean {
  return allow
    ? subnetMatcher(allow.map(({ address, length }) => [formatAddress(address), length]))
    : () => true;
}

/** Starts a MADCAP server, and connects it to the daemon's leases, sockets, log and metrics. */
export async function start(daemon: Daemon): Promise<Running<'madcap'>> {
  const { node, leases, events } = daemon;
  let config = daemon.config.madcap as MadcapConfig;
  let allows = allowing(config);
  const scopes = (): Daemon['config']['scopes'] => daemon.scopes.all;
  const server: MadcapServer = new MadcapServer({
    clock: node.clock,
    leases,
    scopes,
    settings: () => config,
    isOwn: (address) => sockets.isOwn(address),
    allows: (client) => allows(client),
    refused(client, type, why) {
      const message = type === undefined ? undefined : typeName(type);
      const text = `Refused ${message ? `a MADCAP ${message} from` : 'the MADCAP client'} ${client}: ${why}`;
      events.emit({
        kind: 'report',
        name: 'madcap-refused',
        level: 'info',
        text,
        fields: { client, message, why },
        limited: true,
      });
    },
    failed(error) {
      const text = `Could not answer a MADCAP message: ${String(error)}`;
      const fields = {
        error: error instanceof Error && !isFromSurroundings(error) ? error.stack : String(error),
      };
      events.emit({ kind: 'report', name: 'madcap-failed', level: 'error', text, fields, limited: true });
    },
  });
  const sockets = new MadcapSockets(server, daemon, scopes);
  await sockets.open(config.listen);
  const unsubscribe = events.subscribe(({ kind }) => {
    if (kind === 'scopes-changed') void sockets.join();
  });
  return {
    problems: () =>
      sockets.faults.map((why) => ({
        kind: 'madcap',
        text: `MADCAP clients may not find this server: ${why}. Mend the interface, and mascd takes it up by itself; or correct madcap.listen and restart.`,
      })),
    metrics: () => madcapMetrics(server),
    prepare: ({ madcap }) => ({
      apply() {
        config = madcap as MadcapConfig;
        allows = allowing(config);
        void sockets.join();
      },
    }),
    stop() {
      unsubscribe();
      return sockets.close();
    },
  };
}
