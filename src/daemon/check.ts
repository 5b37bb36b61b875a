import type { Config } from '../config/config.js';
import { requireSqlite } from './services/masc/state.js';
import { deviceSockets, settingsOf } from './services/mzap/service.js';
import { sapSockets } from './services/sap/service.js';
import { openNotify } from './services/systemd/notify.js';

/** Loads the native parts that a daemon with this config would, or throws a StartError. It opens and writes nothing. */
export async function checkNativeParts(config: Config): Promise<void> {
  requireSqlite();
  if (settingsOf(config)) await deviceSockets();
  if (config.sap) await sapSockets();
  if (process.env.NOTIFY_SOCKET) await openNotify();
}
