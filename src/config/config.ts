import type { Scope } from '../address/scope.js';
import type { NodeSettings } from '../masc/settings.js';
import type { Endpoint } from './hosts.js';
import type { GribConfig } from './sections/grib.js';
import type { HttpConfig } from './sections/http.js';
import type { LeasesConfig } from './sections/leases.js';
import type { MadcapConfig } from './sections/madcap.js';
import type { MzapConfig } from './sections/mzap.js';
import type { NmosConfig } from './sections/nmos.js';
import type { SapConfig } from './sections/sap.js';
import type { TlsConfig } from './sections/tls.js';

export const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error'] as const;
type LogLevel = (typeof LOG_LEVELS)[number];
export const LOG_FORMATS = ['auto', 'json', 'text'] as const;

/**
 * A `Config` is the content of a config file that passed its checks, with defaults filled in and paths made absolute.
 */
export interface Config {
  /** `file` is the config file's path as the user gave it, which may be relative. */
  readonly file: string;
  readonly masc: NodeSettings;
  readonly listen: Endpoint[];
  /**
   * `localAddresses` gives, by peer address, the source address to connect from. The kernel chooses for a peer that is
   * not listed.
   */
  readonly localAddresses: ReadonlyMap<string, string>;
  readonly stateDir: string;
  readonly controlSocket: string;
  readonly logLevel: LogLevel;
  readonly logFormat: (typeof LOG_FORMATS)[number];
  /** `tls` gives the TLS settings by peer address. A peer that is not listed uses plain TCP. */
  readonly tls: ReadonlyMap<string, TlsConfig>;
  readonly leases: LeasesConfig;
  readonly scopes: readonly Scope[];
  readonly madcap: MadcapConfig | undefined;
  readonly mzap: MzapConfig | undefined;
  readonly sap: SapConfig | undefined;
  readonly nmos: NmosConfig | undefined;
  readonly http: HttpConfig | undefined;
  readonly grib: GribConfig | undefined;
}
