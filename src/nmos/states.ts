export const SENDER_STATES = [
  'reading',
  'observed',
  'unset',
  'leased',
  'waiting',
  'unleased',
  'astray',
  'conflict',
  'contested',
  'unreachable',
  'missing',
] as const;
export type SenderState = (typeof SENDER_STATES)[number];
