// A pool of threads that check signatures in batches. Node's own pool takes them one by one, which adds a quarter to
// the cost of each and would keep file and DNS requests of other flows waiting behind them.
import type { KeyObject } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import type { NativeCheck } from './native-check';

export interface PackedBatch {
  /** Message and signature of each check, one after the other. */
  bytes: Uint8Array;
  lengths: number[];
  keys: KeyObject[];
  isDer: boolean[];
}

/** Null if the thread failed; the caller then does the work itself. */
type Verdicts = boolean[] | null;

/** One thread that parses cannot feed more. */
const MOST_THREADS = 3;
const IDLE_MS = 2000;

const threads = new Set<Thread>();

class Thread {
  readonly waiting: ((verdicts: Verdicts) => void)[] = [];
  private readonly worker = new Worker(join(__dirname, 'signature-worker.js'), { execArgv: [] });
  private idleTimer: NodeJS.Timeout | undefined;

  constructor() {
    threads.add(this);
    this.worker.on('message', (verdicts: boolean[]) => {
      this.waiting.shift()?.(verdicts);
      if (this.waiting.length === 0) this.rest();
    });
    for (const event of ['error', 'exit']) this.worker.on(event, this.retire.bind(this));
  }

  check(batch: PackedBatch): Promise<Verdicts> {
    clearTimeout(this.idleTimer);
    this.worker.ref();
    this.worker.postMessage(batch);
    return new Promise((resolve) => this.waiting.push(resolve));
  }

  private rest(): void {
    this.worker.unref();
    this.idleTimer = setTimeout(this.retire.bind(this), IDLE_MS).unref();
  }

  private retire(): void {
    threads.delete(this);
    for (const resolve of this.waiting.splice(0)) resolve(null);
    void this.worker.terminate();
  }
}

function leastBusy(): Thread {
  const [thread] = [...threads].sort((left, right) => left.waiting.length - right.waiting.length);
  const isFull = threads.size >= Math.min(MOST_THREADS, availableParallelism());
  return thread && (isFull || thread.waiting.length === 0) ? thread : new Thread();
}

export async function checkInPool(checks: readonly NativeCheck[]): Promise<Verdicts> {
  const pieces = checks.flatMap(({ message, signature }) => [message, signature]);
  const lengths = pieces.map(({ length }) => length);
  try {
    const keys = checks.map(({ key }) => key);
    return await leastBusy().check({ bytes: Buffer.concat(pieces), lengths, keys, isDer: checks.map(({ isDer }) => isDer) });
  } catch {
    // The host may forbid threads.
    return null;
  }
}
