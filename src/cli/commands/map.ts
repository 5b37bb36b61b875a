import type { Command } from 'commander';

export function map(_program: Command): void {}
