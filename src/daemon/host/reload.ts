import { isDeepStrictEqual } from 'node:util';
import type { ReloadedJson } from '../../api/types.js';
import { cautionsAbout } from '../../config/cautions.js';
import type { Config } from '../../config/config.js';
import { ConfigError } from '../../config/errors.js';
import { loadConfig } from '../../config/load.js';
import { StartError } from '../../system/errors.js';
import { SerialQueue } from '../../time/task-queue.js';
import { describeChanges } from '../services/masc/config-changes.js';
import type { Change, Daemon, Service } from './service.js';

const NEEDS_RESTART: Readonly<Record<string, (config: Config) => unknown>> = {
  domain: ({ masc }) => masc.domain,
  node: ({ masc }) => masc.node,
  listen: ({ listen }) => new Set(listen),
  'state-dir': ({ stateDir }) => stateDir,
  'control-socket': ({ controlSocket }) => controlSocket,
};

/** Why a config was not taken. Nothing has changed. */
export class ReloadError extends Error {}

/** Reads the config again, and applies all of it or none. Reloads run one after the other. */
export function reloader(daemon: Daemon, services: readonly Service[]): () => Promise<ReloadedJson> {
  const reloads = new SerialQueue();
  return () => reloads.run(() => reload(daemon, services));
}

async function reload(daemon: Daemon, services: readonly Service[]): Promise<ReloadedJson> {
  const { config: old, events, node } = daemon;
  events.emit({ kind: 'reloading' });
  let next: Config;
  const prepared: Change[] = [];
  try {
    next = loadConfig(old.file);
    const fixed = Object.entries(NEEDS_RESTART).filter(
      ([, read]) => !isDeepStrictEqual(read(old), read(next)),
    );
    if (fixed.length > 0)
      throw new StartError(`a change of ${fixed.map(([key]) => key).join(' and ')} needs a restart of mascd`);
    for (const service of services) if (service.prepare) prepared.push(await service.prepare(next));
  } catch (error) {
    const text = error instanceof ConfigError || error instanceof StartError ? error.message : String(error);
    events.emit({ kind: 'reload-failed', error: text });
    throw new ReloadError(text);
  }

  daemon.config = next;
  for (const change of prepared) change.apply();
  const restarted = node.reconfigure(
    next.masc,
    prepared.flatMap((change) => change.restarts ?? []),
  );
  const changes = [
    ...describeChanges(old, next),
    ...prepared.flatMap((change) => change.summary),
    ...restarted.map((address) => `restarted the session with ${address}`),
  ];
  events.emit({ kind: 'reloaded', changes });
  const notes = cautionsAbout(next);
  return { changes, restarted, ...(notes.length > 0 && { notes }) };
}
