// Keeps a ledger in the node's context, which outlasts a redeploy, and a restart if the store is persistent.
import { promisify } from 'node:util';
import type { Node } from 'node-red';
import type { Charge } from '../../lib/billing/judge';
import type { Ledger } from '../../lib/billing/ledger';
import { loadLedger, saveLedger } from '../../lib/billing/ledger-state';
import type { DocumentRunner } from '../common/documents';
import { codedError } from '../common/setup';

const KEY = 'ledger';
/** Saving copies the whole ledger, so it may take this share of the time at most. */
const SAVING_SHARE = 0.02;

type Callback<Value> = (error: unknown, value: Value) => void;

/** The callback forms work with every store, cached or not. */
interface Context {
  get(key: string, store: string | undefined, callback: Callback<unknown>): void;
  set(key: string, value: unknown, store: string | undefined, callback: Callback<void>): void;
}

export class StoredLedger {
  isLoaded = false;
  private readonly context: Context;
  private timer: NodeJS.Timeout | undefined;
  private restUntil = 0;
  private saving = Promise.resolve();

  constructor(
    private readonly node: Node,
    readonly ledger: Ledger,
    private readonly store: string | undefined,
  ) {
    this.context = node.context();
  }

  /** Gives the charges whose records no longer hold. */
  async load(runner: DocumentRunner): Promise<Charge[]> {
    const state = await promisify(this.context.get.bind(this.context))(KEY, this.store);
    const charges = await runner.inTurns(loadLedger(this.ledger, state));
    this.isLoaded = true;
    return charges;
  }

  changed(): void {
    this.timer ??= setTimeout(() => void this.flush(), Math.max(0, this.restUntil - performance.now()));
  }

  async flush(): Promise<void> {
    if (this.timer) {
      clearTimeout(this.timer);
      this.timer = undefined;
      const started = performance.now();
      const state = saveLedger(this.ledger);
      this.restUntil = started + (performance.now() - started) / SAVING_SHARE;
      this.saving = promisify(this.context.set.bind(this.context))(KEY, state, this.store).catch((error: unknown) => {
        this.node.error(`The open charges cannot be stored: ${codedError(error).message}`);
      });
    }
    await this.saving;
  }
}
