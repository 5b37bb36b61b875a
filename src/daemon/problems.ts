import type { MascNode } from '../masc/node.js';
import { PROBLEM_KINDS } from '../masc/views.js';
import type { Clock, Seconds, Timer } from '../time/clock.js';

/** A standing fault that an operator must mend. Each kind has an alert in config/alerts.yml. */
export interface Problem<Kind extends string = string> {
  readonly kind: Kind;
  /** What is wrong, and what to do. It stays the same for as long as the problem does. */
  readonly text: string;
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
    this.logged = new Map(this.added().map((problem) => [problem.text, problem]));
    for (const [text, problem] of before)
      if (!this.logged.has(text)) this.emit({ kind: 'problem-ended', problem });
    for (const [text, problem] of this.logged) if (!before.has(text)) this.emit({ kind: 'problem', problem });
    this.timer.start(POLL);
  }
}
