import { familyFor, NO_OPTION, Option, type Received, Type } from './message.js';

const COLUMNS = [
  'GETINFO',
  'ACK to GETINFO',
  'DISCOVER',
  'OFFER',
  'REQUEST',
  'ACK to REQUEST',
  'RENEW',
  'ACK to RENEW',
  'RELEASE',
  'ACK to RELEASE',
  'NAK',
] as const;
type Column = (typeof COLUMNS)[number];

/**
 * Which options each message may carry (RFC 2730 Table 5 and RFC 2907 §3.3). The columns are in the order of COLUMNS,
 * with M for MUST, o for MAY and a dot for MUST NOT.
 */
// biome-ignore format: the columns line up
const TABLE_5: Readonly<Record<Exclude<keyof typeof Option, 'end'>, string>> = {
  //                   GETINFO  DISCOVER  REQUEST  RENEW  RELEASE  NAK
  leaseTime:          '. .      o M       o M      o M    . .      .',
  serverIdentifier:   '. M      . M       o M      . M    . M      M',
  leaseIdentifier:    'M M      M M       M M      M M    M M      M',
  multicastScope:     '. .      M M       M M      . M    . .      .',
  optionRequestList:  'M .      . .       . .      . .    . .      .',
  startTime:          '. .      o o       o o      o o    . .      .',
  numberOfAddresses:  '. .      o .       o .      . .    . .      .',
  requestedLanguage:  'o .      . .       . .      . .    . .      .',
  multicastScopeList: '. o      . .       . .      . .    . .      .',
  addressRanges:      '. .      o o       o M      . M    . .      .',
  currentTime:        '. o      o o       o o      o o    . .      .',
  featureList:        'o o      o o       o o      o o    o o      o',
  retryTime:          '. .      . .       . o      . o    . .      .',
  minimumLeaseTime:   '. .      o .       o .      o .    . .      .',
  maximumStartTime:   '. .      o .       o .      o .    . .      .',
  error:              '. .      . .       . .      . .    . .      M',
  nestingState:       '. o      . .       . .      . .    . .      .',
};

/** The options that a message must and must not carry. Each set is a bit mask in which bit N stands for option N. */
interface Rule {
  readonly must: number;
  readonly mustNot: number;
}

function ruleOf(column: Column): Rule {
  const marked = (mark: string): number =>
    Object.entries(TABLE_5)
      .filter(([, row]) => row.split(/ +/)[COLUMNS.indexOf(column)] === mark)
      .reduce((set, [name]) => set | (1 << Option[name as keyof typeof Option]), 0);
  return { must: marked('M'), mustNot: marked('.') };
}

const NAK = ruleOf('NAK');
const EXCHANGES = new Map<number, { request: Rule; answer: Rule; answerType: number }>(
  (['GETINFO', 'DISCOVER', 'REQUEST', 'RENEW', 'RELEASE'] as const).map((name) => [
    Type[name],
    name === 'DISCOVER'
      ? { request: ruleOf(name), answer: ruleOf('OFFER'), answerType: Type.OFFER }
      : { request: ruleOf(name), answer: ruleOf(`ACK to ${name}`), answerType: Type.ACK },
  ]),
);
const ABSOLUTE_TIMES = (1 << Option.startTime) | (1 << Option.maximumStartTime) | (1 << Option.retryTime);

function breach({ present, malformed, addrfamily }: Received, { must, mustNot }: Rule): number | undefined {
  if (familyFor(addrfamily) === undefined) return NO_OPTION;
  if (malformed !== undefined) return malformed;
  // A message with an absolute time must also carry its sender's Current Time (RFC 2730 §2.12).
  const needed = present & ABSOLUTE_TIMES ? must | (1 << Option.currentTime) : must;
  const wrong = present & mustNot || needed & ~present;
  return wrong === 0 ? undefined : 31 - Math.clz32(wrong & -wrong);
}

/** The option that makes a client's message invalid, NO_OPTION if its header does, or undefined if it is valid. */
export function requestFault(message: Received, isMulticast: boolean): number | undefined {
  const { type } = message;
  const rule = EXCHANGES.get(type)?.request;
  if (!rule || (isMulticast && (type === Type.RENEW || type === Type.RELEASE))) return NO_OPTION;
  const isUnaddressed = isMulticast && type === Type.REQUEST && message.serverIdentifier === undefined;
  return breach(message, rule) ?? (isUnaddressed ? Option.serverIdentifier : undefined);
}

/** Whether `message` is a valid answer to a request of the type `asked`. */
export function isValidAnswer(message: Received, asked: number): boolean {
  const exchange = EXCHANGES.get(asked);
  const rule = message.type === Type.NAK ? NAK : message.type === exchange?.answerType && exchange.answer;
  return !!rule && breach(message, rule) === undefined && !message.featureList?.requested.length;
}
