/**
 * A Unix socket's path has at most this many bytes on Linux (`sun_path` without its NUL). Node would silently cut a
 * longer path.
 */
export const MAX_SOCKET_PATH = 107;

export const EXPECTED_PATH = 'an absolute path, or one relative to this file ("~" is not expanded)';

export function isPath(text: string): boolean {
  return /^(?!~)\P{Cc}+$/u.test(text);
}
