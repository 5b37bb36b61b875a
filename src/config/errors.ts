import { visible } from '../address/printable.js';

/** Both count from 1. */
export interface Position {
  readonly line: number;
  readonly column: number;
}

export interface Problem extends Position {
  readonly file: string;
  readonly message: string;
}

export const MAX_PROBLEMS = 100;

/** What is wrong with one file, in the order of its lines. */
export class ConfigError extends Error {
  readonly problems: readonly Problem[];

  constructor(problems: readonly Problem[]) {
    const sorted = problems.toSorted((a, b) => a.line - b.line || a.column - b.column);
    // An anchor's mistake is found once for each alias.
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

/** For a problem of the file as a whole. */
export function fileError(file: string, message: string): ConfigError {
  return new ConfigError([{ file, line: 1, column: 1, message }]);
}

function lineOf({ file, line, column, message }: Problem): string {
  return visible(`${file}:${line}:${column}: ${message}`);
}
