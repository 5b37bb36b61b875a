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

/** Why a reloaded config was refused. Nothing has changed. */
export class ReloadError extends Error {}

/** What a reload will do to one service. */
interface Step {
  readonly summary?: readonly string[];
  apply(): void | Promise<void>;
  finish?(): readonly string[];
}

const isOn = (service: Service, config: Config): boolean => service.isOn?.(config) ?? true;

/** Loads the services that the config turns on, or throws a StartError. It opens and writes nothing. */
export async function loadServices(services: readonly Service[], config: Config): Promise<void> {
  for (const service of services) if (isOn(service, config)) await service.load();
}

/** Starts, reloads and stops an ordered list of services. service.ts describes the steps. */
export class Host {
  readonly daemon: Daemon;
  private readonly running = new Map<Service, Running<string>>();
  private readonly problems: Problems;
  /** The start, the reloads and the stop take turns, so that none of them sees another half done. */
  private readonly turns = new SerialQueue();
  private readonly clock = new RealClock((by) => {
    this.daemon.events.emit({ kind: 'clock-stepped', by });
    // A listener must not call into the node, so the host does. The node is unset early in the start.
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
    // The services set the other fields as they start.
    this.daemon = parts as Daemon;
  }

  /** Throws a StartError if a service cannot start. `stop` must be called in that case too. */
  start(): Promise<void> {
    return this.turns.run(async () => {
      const wanted = this.services.filter((service) => isOn(service, this.daemon.config));
      // A missing part is found before any service has opened a file.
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
        // Streams pass that event to `mascctl watch` only in the next turn of the event loop.
        await setImmediate();
        this.problems.stop();
        for (const running of lastFirst) running.deactivate?.();
      }
      for (const running of lastFirst) await running.stop?.('exit');
      this.clock.stop();
    });
  }

  /** The running services in the order of the list, whenever each was turned on. */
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

  /** A change that no service would apply needs a restart too, so that a reload never accepts a key and ignores it. */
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
