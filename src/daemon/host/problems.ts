import type { Clock, Seconds, Timer } from '../../time/clock.js';
import { Episodes } from '../../time/episodes.js';

/** A problem is a lasting fault that an operator must mend. */
export interface Problem<Kind extends string = string> {
  readonly kind: Kind;
  /**
   * `text` says what is wrong and what to do. Without a `subject` the text identifies the problem, and so must stay the
   * same for as long as the problem lasts.
   */
  readonly text: string;
  /**
   * `subject` distinguishes the problem from others of its kind, so that its text may change without a new line in the
   * log.
   */
  readonly subject?: string;
}

/** A warning can wait for working hours, and a critical problem cannot. */
export type Severity = 'warning' | 'critical';

export type ProblemEvent = { kind: 'problem' | 'problem-ended'; problem: Problem };

const POLL: Seconds = 1;

const keyOf = ({ kind, subject, text }: Problem): string => `${kind} ${subject ?? text}`;

/** Wraps `read`, so that a problem is reported only once `read` has returned it for `grace` seconds without a break. */
export function lasting<P extends Problem>(
  clock: Clock,
  grace: Seconds | (() => Seconds),
  read: () => readonly P[],
): () => P[] {
  const episodes = new Episodes(keyOf);
  return () => {
    const now = clock.monotonic();
    const found = read();
    episodes.update(found, now);
    const wait = typeof grace === 'number' ? grace : grace();
    return found.filter((problem) => now - (episodes.startOf(problem) ?? now) >= wait);
  };
}

/**
 * `Problems` is the list of current problems that `show status`, the metric `mascd_problems` and systemd's status line
 * all read. It logs the start and end of each problem.
 */
export class Problems {
  /** `severities` covers every kind of problem that a service declares, whether that service is on or off. */
  readonly severities: Readonly<Record<string, Severity>>;
  private readonly poll: Timer;

  constructor(
    services: readonly { problems?: Readonly<Record<string, Severity>>; logsItself?: readonly string[] }[],
    readonly all: () => Problem[],
    clock: Clock,
    emit: (event: ProblemEvent) => void,
  ) {
    this.severities = Object.assign({}, ...services.map(({ problems }) => problems));
    const unlogged = new Set(services.flatMap(({ logsItself = [] }) => logsItself));
    const logged = new Episodes(keyOf);
    this.poll = clock.timer(() => {
      const { ended, started } = logged.update(all().filter(({ kind }) => !unlogged.has(kind)));
      for (const problem of ended) emit({ kind: 'problem-ended', problem });
      for (const problem of started) emit({ kind: 'problem', problem });
      this.start();
    });
  }

  start(): void {
    this.poll.start(POLL);
  }

  stop(): void {
    this.poll.stop();
  }
}
