import { fstatSync } from 'node:fs';

/** Each log level has the numeric priority that syslog(3) defines for it. */
const PRIORITIES = { trace: 7, debug: 7, info: 6, warn: 4, error: 3 } as const;
export type Severity = keyof typeof PRIORITIES;

/**
 * Returns whether the descriptor leads to systemd's journal. A child process inherits JOURNAL_STREAM even when its
 * output goes elsewhere, so the variable is compared with the descriptor's device and inode, as systemd.exec(5)
 * advises.
 */
export function isJournal(descriptor: number): boolean {
  if (!process.env.JOURNAL_STREAM) return false;
  const { dev, ino } = fstatSync(descriptor, { bigint: true });
  return process.env.JOURNAL_STREAM === `${dev}:${ino}`;
}

/**
 * Puts the syslog priority before each line of the text. The journal reads that prefix and removes it (sd-daemon(3)).
 */
export function withPriority(severity: Severity, text: string): string {
  return text.replace(/[^\n]+/g, `<${PRIORITIES[severity]}>$&`);
}
