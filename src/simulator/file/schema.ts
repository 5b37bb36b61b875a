import { z } from 'zod';
import { MULTICAST } from '../../address/prefix.js';
import { domainSchema } from '../../config/sections/peers.js';
import { policySchema } from '../../config/sections/policy.js';
import { demandSchema, excludeSchema, poolsSchema } from '../../config/sections/space.js';
import { holdTime, timersSchema } from '../../config/sections/timers.js';
import { duration, flag, multicastPrefix, wholeNumber } from '../../config/values.js';
import { choice, list, mapping, oneOrMore, scalar } from '../../config/yaml/shapes.js';
import { WIN_BY } from '../../masc/settings.js';
import type { Seconds } from '../../time/clock.js';
import { DAY, formatDuration, HOUR, parseDuration } from '../../time/duration.js';

export const LIMITS = {
  seed: 2 ** 32 - 1,
  duration: 3650 * DAY,
  nodes: 20_000,
  nodesPerDomain: 26,
  parents: 16,
  links: 50_000,
  faults: 1000,
  /** The most requests for addresses that the `load` entries of all domains may be expected to make in a run. */
  requests: 2_000_000,
  /**
   * The most blocks of addresses that one domain's `load` (its simulated applications) may be expected to use at once.
   */
  blocks: 4096,
} as const;

const DEFAULT_DELAY: Seconds = 0.01;

function time(expected: string, min: Seconds, max: Seconds): z.ZodType<Seconds> {
  return scalar(`${expected}, of at most ${formatDuration(max)}`, (text) => {
    const value = (text.startsWith('-') ? -1 : 1) * (parseDuration(text.replace(/^[+-]/, '')) ?? Number.NaN);
    return value >= min && value <= max ? value : undefined;
  });
}

const span = duration(LIMITS.duration);
const moment = time('a time since the start such as 0, 36h or 10d', 0, LIMITS.duration);
const delay = time('a delay such as 1ms, 2s or 1h', 0.001, 30 * DAY);
const offset = time('an offset such as 90s, +2h or -1d', -36_500 * DAY, 36_500 * DAY);
const name = scalar('a name of 1 to 64 printable characters', (text) =>
  /^[^\p{Cc}\p{Bidi_Control}\ufffe\uffff\p{Cs}]{1,64}$/u.test(text) ? text : undefined,
);
/**
 * The schema of a key that refers to domains or nodes by name. It sets no limit on a name's length, because the names
 * that `count` generates can be longer than those written in the file.
 */
const names = oneOrMore(scalar('the name of a domain or node', (text) => text));

const loadSchema = mapping({
  addresses: scalar('a power of two in plain digits, at most 16777216', (text) =>
    /^\d+$/.test(text) && Number.isInteger(Math.log2(Number(text))) && Number(text) <= 2 ** 24
      ? Number(text)
      : undefined,
  ),
  within: multicastPrefix.default(MULTICAST[4]),
  lifetime: span,
  every: oneOrMore(span),
  from: moment.default(0),
  until: moment.optional(),
});

type TimerKeys = z.output<typeof timersSchema>;

/** The timer keys without their defaults, so that a timer that is left out keeps the value that it has. */
const someTimers = mapping(
  Object.fromEntries(
    Object.entries(timersSchema.unwrap().shape).map(([key, timer]) => [key, timer.unwrap().optional()]),
  ),
) as z.ZodType<Partial<TimerKeys>>;

const domainKeys = {
  name,
  count: wholeNumber(`a number of domains from 1 to ${LIMITS.nodes}`, 1, LIMITS.nodes).optional(),
  id: domainSchema.optional(),
  nodes: wholeNumber(
    `a number of nodes from 1 to ${LIMITS.nodesPerDomain}`,
    1,
    LIMITS.nodesPerDomain,
  ).default(1),
  parents: names.default([]),
  demand: demandSchema,
  load: loadSchema.optional(),
  exclude: excludeSchema,
  policy: policySchema,
  skew: offset.default(0),
  'win-by': choice(WIN_BY).optional(),
  timers: someTimers.optional(),
  pools: poolsSchema.unwrap().optional(),
  starts: moment.default(0),
  leases: flag.default(false),
  ranges: oneOrMore(multicastPrefix).default([]),
};

export type DomainEntry = z.output<z.ZodObject<typeof domainKeys>> & { children: DomainEntry[] };

const domainEntry: z.ZodType<DomainEntry> = mapping({
  ...domainKeys,
  children: list(z.lazy(() => domainEntry)).default([]),
});

const faultSchema = mapping({
  at: moment,
  for: span.optional(),
  partition: names.optional(),
  'with-children': flag.optional(),
  cut: names.optional(),
  silent: flag.optional(),
  slow: names.optional(),
  delay: delay.optional(),
  crash: names.optional(),
  'lose-disk': flag.optional(),
  clock: names.optional(),
  step: offset.optional(),
  stop: names.optional(),
  pause: names.optional(),
  upgrade: names.optional(),
  remove: names.optional(),
  forget: names.optional(),
  reload: names.optional(),
  timers: someTimers.optional(),
  pools: poolsSchema.unwrap().optional(),
  demand: demandSchema.unwrap().optional(),
  exclude: excludeSchema.unwrap().optional(),
  policy: policySchema.unwrap().optional(),
  renumber: names.optional(),
  id: domainSchema.optional(),
  copy: names.optional(),
  as: name.optional(),
  restore: names.optional(),
  backup: moment.optional(),
  from: scalar('the name of a node', (text) => text).optional(),
});

export const scenarioSchema = mapping({
  duration: span,
  pools: poolsSchema,
  domains: list(domainEntry),
  seed: wholeNumber(`a whole number from 0 to ${LIMITS.seed}`, 0, LIMITS.seed).default(1),
  'win-by': choice(WIN_BY).default('waiting'),
  // The default `hold-time` of 0 turns keepalives off, since they would be nearly all the work of a long run.
  timers: timersSchema
    .unwrap()
    .extend({ 'hold-time': holdTime.default(0) })
    .prefault({}),
  'response-time': time('a time of 1h or more', HOUR, 30 * DAY).default(12 * HOUR),
  mesh: choice(['full', 'sparse', 'none']).default('full'),
  delay: delay.default(DEFAULT_DELAY),
  links: list(mapping({ between: names, delay: delay.optional() })).default([]),
  faults: list(faultSchema).default([]),
});

export type ScenarioKeys = z.output<typeof scenarioSchema>;
export type FaultEntry = z.output<typeof faultSchema>;
