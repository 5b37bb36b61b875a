import type { Command } from 'commander';

export function madcap(_program: Command): void {}
