import type { NodeSettings } from '../masc/settings.js';

export const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

export interface Endpoint {
  /** In canonical text. Absent means every address. */
  readonly host?: string;
  readonly port: number;
}

/** A checked config file, with its defaults filled in and its paths made absolute. */
export interface Config {
  /** As the user named it. */
  readonly file: string;
  readonly masc: NodeSettings;
  readonly listen: Endpoint[];
  /** The source address to dial from, by peer address. The kernel chooses for a peer that is absent. */
  readonly localAddresses: ReadonlyMap<string, string>;
  readonly stateDir: string;
  readonly controlSocket: string;
  readonly logLevel: LogLevel;
}
