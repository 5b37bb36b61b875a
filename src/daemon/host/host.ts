import { setImmediate } from 'node:timers/promises';
import type { ReloadedJson } from '../../api/types.js';
import { cautionsAbout } from '../../config/cautions.js';
import type { Config } from '../../config/config.js';
import { ConfigError } from '../../config/errors.js';
import { loadConfig } from '../../config/load.js';
import { RealClock } from '../../system/clock.js';
import { StartError } from '../../system/errors.js';
import { SerialQueue } from '../../time/task-queue.js';
import type { Handlers } from './api/router.js';
import { type ConfigPath, changedPaths, describePaths, fieldOf, keyOf } from './config-changes.js';
import { EventBus } from './events.js';
import { Problems } from './problems.js';
import type { Daemon, HostParts, Running, Service } from './service.js';

/** A `ReloadError` says why a reloaded config was refused. The daemon still runs on the old config, unchanged. */
export class ReloadError extends Error {}

/** A `Step` is what a reload will do to one service: turn it on, turn it off, or give it the new config. */
interface Step {
  readonly summary?: readonly string[];
  apply(): void | Promise<void>;
  finish?(): readonly string[];
}

const isOn = (service: Service, config: Config): boolean => service.isOn?.(config) ?? true;

/**
 * Loads the code of the services that the config turns on, or throws a StartError. No file or socket is opened or
 * written.
 */
export async function loadServices(services: readonly Service[], config: Config): Promise<void> {
  for (const service of services) if (isOn(service, config)) await service.load();
}

/**
 * The host starts, reloads and stops an ordered list of services. service.ts describes the steps of a service's life.
 */
export class Host {
  readonly daemon: Daemon;
  private readonly running = new Map<Service, Running<string>>();
  private readonly problems: Problems;
  /** The start, the reloads and the stop run one at a time, so that none of them sees another half done. */
  private readonly turns = new SerialQueue();
  private readonly clock = new RealClock((by) => {
    this.daemon.events.emit({ kind: 'clock-stepped', by });
    // Event listeners must not call into the MASC node, so the host itself tells the node that the wall clock was set.
    // `node` is unset until the MASC service has started.
    this.daemon.node?.clockStepped();
  });
  private isActive = false;

  constructor(
    private readonly services: readonly Service[],
    config: Config,
    private readonly readConfig: (file: string) => Config = loadConfig,
  ) {
    const events = new EventBus();
    const standing = () => this.inOrder().flatMap((running) => running.problems?.() ?? []);
    this.problems = new Problems(services, standing, this.clock, events.emit);
    const parts: HostParts = {
      config,
      events,
      hostClock: this.clock,
      handlers: Object.assign({}, ...services.map(({ whileOff }) => whileOff)) as Handlers,
      problems: this.problems,
      metrics: () => this.inOrder().flatMap((running) => running.metrics?.() ?? []),
      reload: () => this.turns.run(() => this.reload()),
    };
    // The cast is needed because the services set the other fields of `Daemon` as they start.
    this.daemon = parts as Daemon;
  }

  /**
   * Starts every service that the config turns on. Throws a StartError if a service cannot start; the caller must still
   * call `stop`, to close the services that did start.
   */
  start(): Promise<void> {
    return this.turns.run(async () => {
      const wanted = this.services.filter((service) => isOn(service, this.daemon.config));
      // All services are loaded before any is started, so that a missing module is found before any service has opened
      // a file.
      const loaded = [];
      for (const service of wanted) loaded.push({ service, start: await service.load() });
      for (const { service, start } of loaded) this.adopt(service, await start(this.daemon));
      for (const running of this.inOrder()) await running.activate?.();
      this.problems.start();
      this.isActive = true;
    });
  }

  stop(reason = ''): Promise<void> {
    return this.turns.run(async () => {
      const lastFirst = this.inOrder().reverse();
      if (this.isActive) {
        this.isActive = false;
        this.daemon.events.emit({ kind: 'stopping', reason });
        // The event streams pass the `stopping` event to `mascctl watch` only in the next turn of the event loop, so
        // the host waits for that turn.
        await setImmediate();
        this.problems.stop();
        for (const running of lastFirst) running.deactivate?.();
      }
      for (const running of lastFirst) await running.stop?.('exit');
      this.clock.stop();
    });
  }

  /**
   * Returns the running services in the order of the list of services, even if a reload turned some of them on later.
   */
  private inOrder(): Running<string>[] {
    return this.services.flatMap((service) => this.running.get(service) ?? []);
  }

  private adopt(service: Service, running: Running<string>): Running<string> {
    this.running.set(service, running);
    Object.assign(this.daemon.handlers, running.handlers);
    return running;
  }

  private async reload(): Promise<ReloadedJson> {
    if (!this.isActive) throw new ReloadError('mascd is stopping');
    const { config: old, events } = this.daemon;
    events.emit({ kind: 'reloading' });
    let next: Config;
    const steps: Step[] = [];
    const changes: string[] = [];
    try {
      next = this.readConfig(old.file);
      const changed = changedPaths(
        old,
        next,
        this.services.flatMap(({ unordered = [] }) => unordered),
      );
      const fixed = changed.filter((path) => this.needsRestart(path, next)).map(keyOf);
      if (fixed.length > 0)
        throw new StartError(`a change of ${fixed.join(' and ')} needs a restart of mascd`);
      for (const service of this.services) {
        const { config = [], describe = describePaths } = service;
        const own = config.flatMap((field) => changed.filter((path) => fieldOf(path) === field));
        const step = await this.prepare(service, next, own);
        if (step) steps.push(step);
        changes.push(...describe(own, old, next), ...(step?.summary ?? []));
      }
    } catch (error) {
      const text =
        error instanceof ConfigError || error instanceof StartError ? error.message : String(error);
      events.emit({ kind: 'reload-failed', error: text });
      throw new ReloadError(text);
    }

    this.daemon.config = next;
    for (const step of steps) await step.apply();
    const restarted = steps.flatMap((step) => step.finish?.() ?? []);
    changes.push(...restarted.map((address) => `restarted the session with ${address}`));
    events.emit({ kind: 'reloaded', changes });
    const notes = cautionsAbout(next);
    return { changes, restarted, ...(notes.length > 0 && { notes }) };
  }

  /**
   * Tells whether a change at `path` needs a restart. It does if its service says so, and also if no service would
   * apply it, so that a reload never accepts a key and then ignores it.
   */
  private needsRestart(path: ConfigPath, next: Config): boolean {
    const owner = this.services.find(({ config }) => config?.includes(fieldOf(path)));
    if (!owner || owner.needsRestart?.includes(path)) return true;
    const running = this.running.get(owner);
    return running !== undefined && isOn(owner, next) && !running.prepare;
  }

  private async prepare(service: Service, next: Config, changed: ConfigPath[]): Promise<Step | undefined> {
    const running = this.running.get(service);
    if (!isOn(service, next)) return running && { apply: () => this.turnOff(service, running) };
    if (running) return running.prepare?.(next, changed);
    const start = await service.load();
    return { apply: async () => this.adopt(service, await start(this.daemon)).activate?.() };
  }

  private async turnOff(service: Service, running: Running<string>): Promise<void> {
    this.running.delete(service);
    Object.assign(this.daemon.handlers, service.whileOff);
    running.deactivate?.();
    await running.stop?.('reload');
  }
}
