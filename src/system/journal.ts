import { fstatSync } from 'node:fs';

/** As in syslog(3). */
const PRIORITIES = { trace: 7, debug: 7, info: 6, warn: 4, error: 3 } as const;
export type Severity = keyof typeof PRIORITIES;

/** Children inherit the variable even when their output goes elsewhere, so it is compared: systemd.exec(5). */
export function isJournal(descriptor: number): boolean {
  if (!process.env.JOURNAL_STREAM) return false;
  const { dev, ino } = fstatSync(descriptor, { bigint: true });
  return process.env.JOURNAL_STREAM === `${dev}:${ino}`;
}

/** Puts the priority before each line. The journal takes it off again: sd-daemon(3). */
export function withPriority(severity: Severity, text: string): string {
  return text.replace(/[^\n]+/g, `<${PRIORITIES[severity]}>$&`);
}
