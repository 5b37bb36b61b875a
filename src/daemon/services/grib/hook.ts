import type { DomainJson } from '../../../api/types.js';
import type { HookConfig } from '../../../config/sections/grib.js';
import { runProgram } from './program.js';
import { without } from './routes.js';
import { Target, type TargetHost, type View } from './target.js';

/** What the hook reads from its standard input. */
interface HookInput {
  readonly version: 1;
  readonly domain: DomainJson;
  /** True until a run has succeeded: what the router had before is unknown. */
  readonly initial: boolean;
  readonly routes: readonly string[];
  readonly added: readonly string[];
  readonly removed: readonly string[];
}

/** A program that passes the routes on to any other router. */
export class HookTarget extends Target {
  /** The command of the last run, if that succeeded. */
  private settled: string | undefined;
  /** The command that last succeeded. Any other starts from nothing. */
  private known: string | undefined;
  /** A failed run may have done any part of its work, so the router's routes lie between these two. */
  private surely: readonly string[] = [];
  private perhaps: readonly string[] = [];

  constructor(
    host: TargetHost,
    public config: HookConfig,
    private readonly domain: DomainJson,
  ) {
    super(host);
  }

  protected view(): View {
    const { config, surely } = this;
    return {
      kind: 'hook',
      name: config.program,
      configured: true,
      installed: surely,
      foreign: [],
      stray: [],
    };
  }

  protected async update(signal: AbortSignal): Promise<undefined> {
    const { program, args, timeout } = this.config;
    const command = JSON.stringify([program, args]);
    const initial = command !== this.known;
    if (initial) this.surely = [];
    const routes = this.host.wanted();
    const added = without(routes, this.surely);
    const removed = without(this.perhaps, routes);
    if (command === this.settled && added.length + removed.length === 0) return;

    this.settled = undefined;
    this.surely = without(this.surely, removed);
    this.perhaps = [...routes, ...removed];
    const input: HookInput = { version: 1, domain: this.domain, initial, routes, added, removed };
    await runProgram(program, args, { timeout, signal, input: `${JSON.stringify(input)}\n` });
    this.settled = this.known = command;
    this.surely = this.perhaps = routes;
    this.reportChange(added, removed);
  }
}
