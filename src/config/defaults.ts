export const DEFAULT_CONFIG_FILE = '/etc/mascd/mascd.yaml';
export const DEFAULT_CONTROL_SOCKET = '/run/mascd/mascd.sock';
export const DEFAULT_STATE_DIR = '/var/lib/mascd';
