import { DEFAULT_CONTROL_SOCKET } from './defaults.js';
import { decodeSource, pathFrom, readSource } from './yaml/source.js';

/**
 * This pattern matches `control-socket` only on a line of its own, with no escape or continuation line that could
 * change its value.
 */
const PLAIN =
  /^control-socket: +(["']?)([\w./][\w./@+-]*)\1(?: +#.*| *)\r?(?:\n(?![ \t]|\r?\n[ \t])|$(?![\s\S]))/m;

/**
 * Finds the control socket in a plainly written config without the YAML parser, which takes as long to load as Node
 * takes to start. Returns undefined if only the parser can tell.
 */
export function plainControlSocketOf(configPath: string): string | undefined {
  const text = decodeSource(readSource(configPath), configPath);
  const mentions = text.split('control-socket').length - 1;
  if (mentions === 0) return DEFAULT_CONTROL_SOCKET;
  const path = mentions === 1 ? PLAIN.exec(text)?.[2] : undefined;
  return path && /[./]/.test(path) ? pathFrom(configPath, path) : undefined;
}
