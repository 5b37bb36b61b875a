import type { MascNode } from '../../masc/node.js';
import { PROBLEM_KINDS } from '../../masc/views.js';
import type { Clock, Seconds, Timer } from '../../time/clock.js';

/** A standing fault that an operator must mend. Each kind has an alert in config/alerts.yml. */
export interface Problem<Kind extends string = string> {
  readonly kind: Kind;
  /** What is wrong, and what to do. Without a `subject`, it stays the same for as long as the problem does. */
  readonly text: string;
  /** Tells it from others of its kind, so that its text may change without a new line in the log. */
  readonly subject?: string;
}

/** The kinds that can wait for working hours, as their alerts have it. Any other is critical. */
const WARNINGS = new Set([
  'certificate-expiring',
  'children-unheard',
  'conflicts',
  'database-clock',
  'demand',
  'flood',
  'leases-full',
  'leases-suspended',
  'log',
  'mzap',
  'nmos',
  'peer-clock',
  'peer-down',
  'ranges-in-pool',
  'reload',
  'sap',
  'sightings-full',
  'unconfirmed',
  'unheard',
  'waiting-period',
  'zone',
]);

/** Events of their own say the same words, at the start and at the end. */
const LOGGED_ELSEWHERE = new Set(['lease-store', 'zone']);

export const severityOf = (kind: string): 'warning' | 'critical' =>
  WARNINGS.has(kind) ? 'warning' : 'critical';

const keyOf = ({ kind, subject, text }: Problem): string => `${kind} ${subject ?? text}`;

/** Those that `read` has given without a break for `grace`. */
export function lasting<P extends Problem>(
  clock: Clock,
  grace: Seconds,
  read: () => readonly P[],
): () => P[] {
  let since = new Map<string, Seconds>();
  return () => {
    const now = clock.monotonic();
    const found = read();
    since = new Map(found.map(keyOf).map((key) => [key, since.get(key) ?? now]));
    return found.filter((problem) => now - (since.get(keyOf(problem)) ?? now) >= grace);
  };
}

export type ProblemEvent = { kind: 'problem' | 'problem-ended'; problem: Problem };

const POLL: Seconds = 1;

/** The one list behind `show status`, `mascd_problems` and systemd's status line. */
export class Problems {
  readonly kinds = new Set<string>(PROBLEM_KINDS);
  private readonly sources: (() => readonly Problem[])[] = [];
  private readonly timer: Timer;
  private logged = new Map<string, Problem>();

  constructor(
    private readonly node: Pick<MascNode, 'problems'>,
    clock: Clock,
    private readonly emit: (event: ProblemEvent) => void,
  ) {
    this.timer = clock.timer(() => this.logChanges());
  }

  /** Any service may call this as it starts. `read` gives what is wrong at the moment, and must be quick. */
  add<Kind extends string>(kinds: readonly Kind[], read: () => readonly Problem<NoInfer<Kind>>[]): void {
    for (const kind of kinds) this.kinds.add(kind);
    this.sources.push(read);
    this.timer.start(POLL);
  }

  all(): Problem[] {
    return [...this.node.problems(), ...this.added()];
  }

  stop(): void {
    this.timer.stop();
  }

  private added(): Problem[] {
    return this.sources.flatMap((read) => read());
  }

  /** The node has events of its own for its problems. */
  private logChanges(): void {
    const before = this.logged;
    const found = this.added().filter(({ kind }) => !LOGGED_ELSEWHERE.has(kind));
    this.logged = new Map(found.map((problem) => [keyOf(problem), problem]));
    for (const [key, problem] of before)
      if (!this.logged.has(key)) this.emit({ kind: 'problem-ended', problem });
    for (const [key, problem] of this.logged) if (!before.has(key)) this.emit({ kind: 'problem', problem });
    this.timer.start(POLL);
  }
}
