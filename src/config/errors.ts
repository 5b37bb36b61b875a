import { visible } from '../address/printable.js';

/** A position in a file counts both lines and columns from 1. */
export interface Position {
  readonly line: number;
  readonly column: number;
}

export interface Problem extends Position {
  readonly file: string;
  readonly message: string;
}

export const MAX_PROBLEMS = 100;

/** A `ConfigError` lists the problems of one file, in the order of its lines. */
export class ConfigError extends Error {
  readonly problems: readonly Problem[];

  constructor(problems: readonly Problem[]) {
    const sorted = problems.toSorted((a, b) => a.line - b.line || a.column - b.column);
    // Problems with the same text are shown once, because a mistake in a YAML anchor is found again for each alias.
    const lines = new Map<string, Problem>();
    for (const found of sorted) {
      const isLast = lines.size === MAX_PROBLEMS;
      if (isLast && lines.has(lineOf(found))) continue;
      const problem = isLast
        ? { ...found, message: `more problems follow; the first ${MAX_PROBLEMS} are shown` }
        : found;
      lines.set(lineOf(problem), problem);
      if (isLast) break;
    }
    super([...lines.keys()].join('\n'));
    this.name = 'ConfigError';
    this.problems = [...lines.values()].map((problem) => ({
      ...problem,
      message: visible(problem.message),
    }));
  }
}

/** Returns an error about the file as a whole, which is placed at line 1, column 1. */
export function fileError(file: string, message: string): ConfigError {
  return new ConfigError([{ file, line: 1, column: 1, message }]);
}

function lineOf({ file, line, column, message }: Problem): string {
  return visible(`${file}:${line}:${column}: ${message}`);
}
