import type { Config } from '../config/config.js';
import { deviceSockets, settingsOf } from './mzap/service.js';
import { requireSqlite } from './native.js';
import { sapSockets } from './sap/service.js';
import { openNotify } from './systemd/notify.js';

/** Loads the native parts that a daemon with this config would, or throws a StartError. It opens and writes nothing. */
export async function checkNativeParts(config: Config): Promise<void> {
  requireSqlite();
  if (settingsOf(config)) await deviceSockets();
  if (config.sap) await sapSockets();
  if (process.env.NOTIFY_SOCKET) await openNotify();
}
