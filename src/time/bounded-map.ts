/**
 * A bounded map holds at most `limit` entries, so that input from outside cannot fill the memory. It suits only entries
 * that are safe to forget. When it is full, it drops either the entry that was set longest ago or all entries.
 */
export class BoundedMap<Key, Value> extends Map<Key, Value> {
  constructor(
    private readonly limit: number,
    private readonly whenFull: 'drop-oldest' | 'drop-all',
  ) {
    super();
  }

  /** With `drop-oldest`, setting a key again makes it the newest. Reading a key does not. */
  override set(key: Key, value: Value): this {
    if (this.whenFull === 'drop-oldest') {
      this.delete(key);
      if (this.size >= this.limit) this.delete(this.keys().next().value as Key);
    } else if (this.size >= this.limit) this.clear();
    return super.set(key, value);
  }
}
