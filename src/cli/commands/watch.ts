import type { Command } from 'commander';

export function watch(_program: Command): void {}
