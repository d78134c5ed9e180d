const CHUNK_BITS = 9;
const CHUNK = 1 << CHUNK_BITS;

/** A list that grows in chunks outside the heap. An array would leave twice its size behind as garbage. */
export class NumberList {
  length = 0;
  private readonly chunks: (Float64Array | Uint32Array | Uint8Array)[] = [];

  constructor(private readonly Chunk: new (length: number) => Float64Array | Uint32Array | Uint8Array = Float64Array) {}

  push(value: number): void {
    const chunk = (this.chunks[this.length >> CHUNK_BITS] ??= new this.Chunk(CHUNK));
    chunk[this.length++ % CHUNK] = value;
  }

  /** NaN outside the list. */
  get(index: number): number {
    return index >= 0 && index < this.length ? (this.chunks[index >> CHUNK_BITS]?.[index % CHUNK] ?? NaN) : NaN;
  }
}
