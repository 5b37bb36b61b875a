export type TlsConfig = Record<string, never>;

/** By peer address. */
export function toTls(_peers: readonly unknown[], _file: string): ReadonlyMap<string, TlsConfig> {
  return new Map();
}
