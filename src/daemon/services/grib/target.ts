import type { TargetJson } from '../../../api/types.js';
import { BackOff } from '../../../time/back-off.js';
import type { Clock, Seconds, Timer } from '../../../time/clock.js';
import { timeJson } from '../../../time/json.js';
import type { Emit, Report } from '../../host/events.js';
import { inWords } from './routes.js';

const FIRST_RETRY: Seconds = 1;
const LAST_RETRY: Seconds = 30;

export interface TargetHost {
  readonly clock: Clock;
  readonly emit: Emit;
  /** Returns the routes that the domain should announce into BGP now. */
  wanted(): readonly string[];
}

export type View = Omit<TargetJson, 'health' | 'since' | 'lastError'>;

/**
 * A target is a receiver of the domain's routes: an FRR or a hook program. It is updated in the background, one update
 * at a time, and a failed update is retried until it succeeds.
 */
export abstract class Target {
  private readonly timer: Timer;
  private readonly stopping = new AbortController();
  private running = false;
  private again = false;
  private readonly backOff = new BackOff(FIRST_RETRY);
  private health: TargetJson['health'] = 'pending';
  private since: Seconds;
  private lastError: TargetJson['lastError'];

  constructor(protected readonly host: TargetHost) {
    this.timer = host.clock.timer(() => void this.run());
    this.since = host.clock.wall();
  }

  /**
   * Brings the target's routes up to date. Returns the seconds until the target should be checked again even if no
   * route changes, or undefined if it needs no such check.
   */
  protected abstract update(signal: AbortSignal): Promise<Seconds | undefined>;
  protected abstract view(): View;

  /** Schedules an update of the target, at once or as soon as the update in progress has ended. */
  wake(): void {
    if (this.running) this.again = true;
    else if (!this.stopping.signal.aborted) this.timer.start(0);
  }

  stop(): void {
    this.timer.stop();
    this.stopping.abort();
  }

  json(): TargetJson {
    const { health, since, lastError } = this;
    return { ...this.view(), health, since: timeJson(since), ...(lastError && { lastError }) };
  }

  protected longestRetry(): Seconds {
    return LAST_RETRY;
  }

  protected reportChange(added: readonly string[], removed: readonly string[]): void {
    const parts = Object.entries({ announced: added, withdrew: removed })
      .filter(([, routes]) => routes.length > 0)
      .map(([verb, routes]) => `${verb} ${inWords(routes)}`);
    if (parts.length > 0) this.report('routes-changed', 'info', parts.join('; '), { added, removed });
  }

  private async run(): Promise<void> {
    const { signal } = this.stopping;
    let delay: Seconds | undefined;
    let error: string | undefined;
    this.running = true;
    this.again = false;
    try {
      delay = await this.update(signal);
      this.backOff.reset();
    } catch (cause) {
      error = (cause as Error).message;
      delay = this.backOff.next(this.longestRetry());
    }
    this.running = false;
    if (signal.aborted) return;
    this.noteHealth(error);
    if (this.again) this.timer.start(0);
    else if (delay !== undefined) this.timer.start(delay);
  }

  private noteHealth(error: string | undefined): void {
    const now = this.host.clock.wall();
    const health = error === undefined ? 'ok' : 'failing';
    if (error !== undefined) this.lastError = { time: timeJson(now), text: error };
    if (health === this.health) return;
    this.health = health;
    this.since = now;
    if (error === undefined) this.report('routes-ok', 'info', 'routes are up to date', {});
    else
      this.report('routes-failing', 'warn', `cannot update routes, and will keep trying: ${error}`, {
        error,
      });
  }

  protected report(name: string, level: Report['level'], text: string, fields: Report['fields']): void {
    const { kind, name: where } = this.view();
    this.host.emit({
      kind: 'report',
      name,
      level,
      text: `${kind === 'frr' ? 'FRR at' : 'hook'} ${where}: ${text}`,
      fields: { target: kind, path: where, ...fields },
    });
  }
}
