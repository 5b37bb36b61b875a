import { DEFAULT_CONTROL_SOCKET } from './defaults.js';
import { ConfigError } from './errors.js';
import { EXPECTED_PATH, isPath } from './paths.js';
import { parseYaml, type YamlDocument } from './yaml/document.js';
import { decodeSource, pathFrom, readSource } from './yaml/source.js';

const KEY = 'control-socket';

/**
 * Reads only `control-socket` from a config file. Skipping the schema makes mascctl start faster, and lets it reach a
 * running daemon whose file is half edited. Throws a ConfigError if the key itself is unclear, because a guess could
 * reach another daemon.
 */
export function controlSocketOf(configPath: string): string {
  const document = parseLeniently(decodeSource(readSource(configPath), configPath), configPath);
  const { data } = document;
  const value = typeof data === 'object' && !Array.isArray(data) ? data[KEY] : undefined;
  if (value === undefined) return DEFAULT_CONTROL_SOCKET;
  const position = document.locate([KEY]);
  const own = document.problems.filter(
    ({ line, message }) => line === position.line || message.includes(`"${KEY}"`),
  );
  if (own.length > 0) throw new ConfigError(own);
  if (typeof value === 'string' && isPath(value)) return pathFrom(configPath, value);
  throw new ConfigError([{ file: configPath, ...position, message: `${KEY}: expected ${EXPECTED_PATH}` }]);
}

/** Parses the file, or only its `control-socket` line if the rest is not valid YAML. */
function parseLeniently(text: string, file: string): YamlDocument {
  try {
    return parseYaml(text, file);
  } catch (error) {
    const lines = text.split('\n').map((line) => (/^[^#]*control-socket/.test(line) ? line : ''));
    if (lines.some((line) => line && !/^control-socket *: +[^\s#>|]/.test(line))) throw error;
    return parseYaml(lines.join('\n'), file);
  }
}
