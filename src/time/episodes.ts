import type { Seconds } from './clock.js';

/**
 * Turns repeated readings of what is present, such as standing problems, into starts and ends. An episode lasts from
 * the first reading that has an item's key until the first reading that lacks it.
 */
export class Episodes<Item> {
  private current = new Map<string, { item: Item; since: Seconds }>();

  constructor(private readonly keyOf: (item: Item) => string) {}

  /**
   * Takes the items that are present now, and returns those that have gone and come since the last call. `now` is
   * needed only by a caller that uses `startOf`.
   */
  update(present: readonly Item[], now: Seconds = 0): { ended: Item[]; started: Item[] } {
    const before = this.current;
    const after: typeof before = new Map();
    for (const item of present) after.set(this.keyOf(item), { item, since: this.startOf(item) ?? now });
    this.current = after;
    const onlyIn = (one: typeof before, other: typeof before): Item[] =>
      [...one].flatMap(([key, { item }]) => (other.has(key) ? [] : [item]));
    return { ended: onlyIn(before, after), started: onlyIn(after, before) };
  }

  /** The time of the reading that began the item's episode, or undefined if the last reading lacked the item. */
  startOf(item: Item): Seconds | undefined {
    return this.current.get(this.keyOf(item))?.since;
  }
}
