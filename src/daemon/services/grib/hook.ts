import type { DomainJson } from '../../../api/types.js';
import type { HookConfig } from '../../../config/sections/grib.js';
import { runProgram } from './program.js';
import { without } from './routes.js';
import { Target, type TargetHost, type View } from './target.js';

/** The hook program reads this object, as one line of JSON, from its standard input. */
interface HookInput {
  readonly version: 1;
  readonly domain: DomainJson;
  /**
   * `initial` is true until a run of this command has succeeded. It tells the hook that mascd does not know which
   * routes the router has.
   */
  readonly initial: boolean;
  readonly routes: readonly string[];
  readonly added: readonly string[];
  readonly removed: readonly string[];
}

/** A `HookTarget` runs the operator's hook program, which passes the routes on to a router other than FRR. */
export class HookTarget extends Target {
  /**
   * `lastRunSucceededWith` is the command line of the latest run, and is undefined if that run failed. A failed run is
   * repeated even if no route has changed.
   */
  private lastRunSucceededWith: string | undefined;
  /**
   * `lastGoodCommand` is the command line that succeeded most recently. Any other command gets an `initial` run, with
   * every route listed as added.
   */
  private lastGoodCommand: string | undefined;
  /**
   * The router has all routes in `surelyInstalled`, and none of mascd's outside `perhapsInstalled`. The lists differ
   * after a failed run, which may have done any part of its work.
   */
  private surelyInstalled: readonly string[] = [];
  private perhapsInstalled: readonly string[] = [];

  constructor(
    host: TargetHost,
    public config: HookConfig,
    private readonly domain: DomainJson,
  ) {
    super(host);
  }

  protected view(): View {
    const { config, surelyInstalled } = this;
    return {
      kind: 'hook',
      name: config.program,
      configured: true,
      installed: surelyInstalled,
      foreign: [],
      stray: [],
    };
  }

  protected async update(signal: AbortSignal): Promise<undefined> {
    const { program, args, timeout } = this.config;
    const command = JSON.stringify([program, args]);
    const initial = command !== this.lastGoodCommand;
    if (initial) this.surelyInstalled = [];
    const routes = this.host.wanted();
    const added = without(routes, this.surelyInstalled);
    const removed = without(this.perhapsInstalled, routes);
    if (command === this.lastRunSucceededWith && added.length + removed.length === 0) return;

    this.lastRunSucceededWith = undefined;
    this.surelyInstalled = without(this.surelyInstalled, removed);
    this.perhapsInstalled = [...routes, ...removed];
    const input: HookInput = { version: 1, domain: this.domain, initial, routes, added, removed };
    await runProgram(program, args, { timeout, signal, input: `${JSON.stringify(input)}\n` });
    this.lastRunSucceededWith = this.lastGoodCommand = command;
    this.surelyInstalled = this.perhapsInstalled = routes;
    this.reportChange(added, removed);
  }
}
