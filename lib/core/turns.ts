import { setImmediate as nextTurn } from 'node:timers/promises';

const TURN_MS = 6;

/** Lets long work on the main thread give way to other flows: `if (turns.isDue) await turns.pass()`. */
export class Turns {
  private since = performance.now();

  constructor(
    private readonly signal?: AbortSignal,
    private readonly onPass?: () => void,
  ) {}

  get isDue(): boolean {
    return performance.now() - this.since >= TURN_MS;
  }

  /** Throws the signal's reason once it is aborted. */
  async pass(): Promise<void> {
    this.onPass?.();
    await nextTurn();
    this.signal?.throwIfAborted();
    this.since = performance.now();
  }
}

/** Long work as a generator: it yields results, and null wherever it may be interrupted. */
export type Work<Result, Returned = void> = Generator<Result | null, Returned>;

export async function inTurns<Result>(work: Iterable<Result | null>, signal?: AbortSignal): Promise<Result[]> {
  const turns = new Turns(signal);
  const results: Result[] = [];
  for (const result of work) {
    if (result !== null) results.push(result);
    if (turns.isDue) await turns.pass();
  }
  return results;
}

export function atOnce<Result>(work: Iterable<Result | null>): Result[] {
  return [...work].filter((result) => result !== null);
}
