import type { Address } from '../address/address.js';
import type { Range } from '../address/range.js';
import { formatAddress, formatRange } from '../address/text.js';
import type { Clock, Seconds, Timer } from '../time/clock.js';
import type { Zam } from './wire.js';

/** The misconfigurations of RFC 2776 §4. */
export const PROBLEM_KINDS = [
  'non-convex',
  'leaky-boundary',
  'leaky-local-scope',
  'range-conflict',
  'name-conflict',
] as const;

const MAX_PER_KIND = 32;

/**
 * Each way of detecting a misconfiguration, with the kind of problem that it shows and the message for the operator.
 */
const METHODS = {
  'zcm-route': ['non-convex', routeLeaves],
  'zam-route': ['non-convex', routeLeaves],
  'zcm-unheard': [
    'non-convex',
    (zone, router, witness) =>
      `Zone ${zone} is not convex: ${witness} hears boundary router ${router}, but its messages do not arrive here. Move the boundary, or change the routes, so that the path from ${router} stays inside.`,
  ],
  'zam-returned': [
    'leaky-boundary',
    (zone, _router, detail) =>
      `The boundary of ${zone} leaks: its announcement came back from outside, on ${detail}. Add the missing boundary on one of those routers, or on one between them.`,
  ],
  zle: [
    'leaky-boundary',
    (zone, _router, detail) =>
      `The boundary of ${zone} leaks: its announcement reached the limit of ${detail}. Add the missing boundary on one of those routers or between them; if the zone is that large, raise mzap.zones-traveled-limit.`,
  ],
  'zone-id': [
    'leaky-local-scope',
    (zone, router, detail) =>
      `A Local Scope zone seems to leak: ${router} keeps announcing ${zone} with ${detail}. Find the router on the way to ${router} that bounds this scope, and give that interface a Local Scope boundary too.`,
  ],
  range: [
    'range-conflict',
    (zone, router, theirs) =>
      `${router} announces ${theirs}, which overlaps ${zone}, bounded here. Give both routers the same range, or ranges that do not overlap.`,
  ],
  name: [
    'name-conflict',
    (zone, router, detail) =>
      `${router} calls ${zone} ${detail}. Give the scope the same name on both routers.`,
  ],
} as const satisfies Record<string, readonly [ProblemKind, Words]>;

type Words = (zone: string, router: string, detail: string) => string;
type ProblemKind = (typeof PROBLEM_KINDS)[number];
type Method = keyof typeof METHODS;

export interface Problem {
  readonly kind: ProblemKind;
  readonly method: Method;
  readonly scope: Range;
  /** The router that the evidence is about. */
  readonly router: Address;
  readonly text: string;
  /** The wall-clock time at which the problem was first noticed. */
  readonly since: Seconds;
}

function routeLeaves(zone: string, router: string, name: string): string {
  return `Zone ${zone} is not convex: the route to its boundary router ${router} leaves it by ${name}. Move the boundary, or change the routes, so that the path stays inside.`;
}

/** Lists the routers that relayed a ZAM. A leak must lie among them (RFC 2776 §4.2). */
export function pathText({ origin, path }: Zam): string {
  const routers = [origin, ...path.map(({ router }) => router)].map(formatAddress);
  return `by way of ${routers.slice(0, 33).join(', ')}${routers.length > 33 ? ' and more' : ''}`;
}

/**
 * Keeps the MZAP misconfigurations that have been detected. Each is cleared once it has not been detected again for the
 * `life` that was given to `note`.
 */
export class Problems {
  private readonly standing = new Map<string, { problem: Problem; timer: Timer }>();

  constructor(
    private readonly clock: Clock,
    private readonly onChange: (problem: Problem, isPresent: boolean) => void,
    private readonly onFull: () => void,
  ) {}

  get all(): Problem[] {
    return [...this.standing.values()].map(({ problem }) => problem);
  }

  note(method: Method, { first, last }: Range, router: Address, detail: string, life: Seconds): void {
    const key = `${method} ${first} ${router}`;
    const known = this.standing.get(key);
    const [kind, words] = METHODS[method];
    if (!known && this.all.filter((other) => other.kind === kind).length >= MAX_PER_KIND) {
      this.onFull();
      return;
    }
    const scope = { first, last };
    const text = words(formatRange(scope), formatAddress(router), detail);
    const problem = { kind, method, scope, router, text, since: known?.problem.since ?? this.clock.wall() };
    const timer = known?.timer ?? this.clock.timer(() => this.clear(key));
    timer.start(life);
    this.standing.set(key, { problem, timer });
    if (!known) this.onChange(problem, true);
  }

  /** Clears every problem. This is needed after a reload, since the problems were judged against the old config. */
  clearAll(): void {
    for (const key of this.standing.keys()) this.clear(key);
  }

  stop(): void {
    for (const { timer } of this.standing.values()) timer.stop();
  }

  private clear(key: string): void {
    const known = this.standing.get(key);
    if (!known) return;
    known.timer.stop();
    this.standing.delete(key);
    this.onChange(known.problem, false);
  }
}
