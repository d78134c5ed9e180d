/** A map that drops its oldest entry instead of growing past its capacity. */
export class BoundedMap<Key, Value> extends Map<Key, Value> {
  /** Kept between drops: a new iterator would first walk over the holes that all the earlier ones left. */
  private oldest: Iterator<[Key, Value], undefined> | undefined;

  constructor(
    private readonly capacity: number,
    private readonly onDrop?: (value: Value, key: Key) => void,
  ) {
    super();
  }

  override set(key: Key, value: Value): this {
    super.set(key, value);
    const dropped = this.size > this.capacity ? (this.oldest ??= this.entries()).next().value : undefined;
    if (dropped) {
      this.delete(dropped[0]);
      this.onDrop?.(dropped[1], dropped[0]);
    }
    return this;
  }

  /** Sets the entry and makes it the newest. */
  renew(key: Key, value: Value): void {
    // An iterator that stands still would keep every table that the map has outgrown.
    if (this.delete(key)) this.oldest = undefined;
    this.set(key, value);
  }
}
