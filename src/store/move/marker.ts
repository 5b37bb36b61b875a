// A marker file in the state folder shows that a move of the leases between SQLite and PostgreSQL is unfinished. Both
// stores may have the leases then, so the daemon refuses to start while the file exists.
import { closeSync, existsSync, fsyncSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

export const DESTINATIONS = ['postgresql', 'sqlite'] as const;
export type Destination = (typeof DESTINATIONS)[number];

function pathOf(folder: string, to: Destination): string {
  return join(folder, `moving-to-${to}`);
}

export function unfinishedMove(folder: string): Destination | undefined {
  return DESTINATIONS.find((to) => existsSync(pathOf(folder, to)));
}

/**
 * Returns the marker's content, if the marker exists. The content serves only to tell one move from another, so it is
 * not validated.
 */
export function readMarker(folder: string, to: Destination): string | undefined {
  return existsSync(pathOf(folder, to)) ? readFileSync(pathOf(folder, to), 'latin1') : undefined;
}

export function writeMarker(folder: string, to: Destination, content: string): void {
  if (readMarker(folder, to) !== content)
    writeFileSync(pathOf(folder, to), content, { encoding: 'latin1', flush: true });
  sync(folder);
  removeMarkers(folder, to);
}

export function removeMarkers(folder: string, but?: Destination): void {
  for (const to of DESTINATIONS) if (to !== but) rmSync(pathOf(folder, to), { force: true });
  sync(folder);
}

function sync(folder: string): void {
  const file = openSync(folder, 'r');
  try {
    fsyncSync(file);
  } finally {
    closeSync(file);
  }
}
