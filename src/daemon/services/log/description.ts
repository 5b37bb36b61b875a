/** An event for people, as a sentence, and for programs, as fields. */
export interface Description {
  readonly level: 'debug' | 'info' | 'warn' | 'error';
  readonly text: string;
  readonly fields: Readonly<Record<string, unknown>>;
}
