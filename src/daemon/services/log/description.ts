/** A description is an event as the log writes it: a sentence for people, and fields for programs. */
export interface Description {
  readonly level: 'debug' | 'info' | 'warn' | 'error';
  readonly text: string;
  readonly fields: Readonly<Record<string, unknown>>;
}
