/** A map that drops its oldest entry instead of growing past its capacity. */
export class BoundedMap<Key, Value> extends Map<Key, Value> {
  constructor(
    private readonly capacity: number,
    private readonly onDrop?: (value: Value, key: Key) => void,
  ) {
    super();
  }

  override set(key: Key, value: Value): this {
    super.set(key, value);
    for (const [oldestKey, oldest] of this.size > this.capacity ? this : []) {
      this.delete(oldestKey);
      this.onDrop?.(oldest, oldestKey);
      break;
    }
    return this;
  }

  /** Sets the entry and makes it the newest. */
  renew(key: Key, value: Value): void {
    this.delete(key);
    this.set(key, value);
  }
}
