// Joins the ledger to a node: records go in, and each stored verdict leaves once, or again after a crash.
import { hostname } from 'node:os';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { promisify } from 'node:util';
import type { Node, NodeAPI } from 'node-red';
import { isEmptyMessage, verifyOne } from '../../lib/billing/intake';
import type { Charge, ChargeOptions } from '../../lib/billing/judge';
import { numberOf, textOf } from '../../lib/core/settings';
import { HOUR_MS } from '../../lib/core/time';
import { Ledger, type Dispatch } from '../../lib/store/charges/ledger';
import { SHARED_LEDGER } from '../../lib/store/charges/sql-book';
import { markOf } from '../../lib/store/sql/marks';
import { repeatWork } from '../common/background';
import { useDatabase, type DatabaseUse } from '../common/database';
import { propertyOf } from '../common/input';
import { withLearnedKeys } from '../common/keys';
import { messagesFor } from '../common/outbox';
import { closeSignalOf } from '../common/setup';
import { showResult, showStatus } from '../common/status';
import type { Config } from '../common/types';

const LONGEST_SWEEP_MS = 30_000;
const COUNT_EVERY_MS = 1000;

/** The callback form works with every context store, cached or not. */
interface Context {
  get(key: string, store: string | undefined, callback: (error: unknown, value: unknown) => void): void;
}

export class SingleRecords {
  private readonly use: DatabaseUse;
  private readonly ledger: Ledger;
  private readonly signal: AbortSignal;
  private readonly tickets = new WeakMap<readonly unknown[], string[]>();
  private countedAt = -Infinity;
  private recount: NodeJS.Timeout | undefined;

  constructor(
    private readonly RED: NodeAPI,
    private readonly node: Node,
    private readonly config: Config,
    private readonly options: ChargeOptions,
  ) {
    const timeoutMs = HOUR_MS * numberOf('timeoutHours', config.timeoutHours, 48, [1e-6, 24 * 366]);
    const context: Context = node.context();
    this.signal = closeSignalOf(node);
    this.use = useDatabase(RED, node, config);
    const isShared = textOf(config.db) !== '';
    this.ledger = new Ledger(this.use.database, {
      ...(isShared ? { name: SHARED_LEDGER, formerName: `node ${node.id}` } : { name: `node ${node.id}` }),
      owner: isShared ? markOf(`${hostname()} ${RED.settings.userDir ?? ''} ${node.id}`) : '',
      options,
      timeoutMs,
      calendar: this.use.calendar,
      inherited: async () => ({
        name: node.id,
        state: await promisify(context.get.bind(context))('ledger', textOf(config.store) || undefined),
      }),
    });
    repeatWork(RED, node, Math.min(LONGEST_SWEEP_MS, Math.max(20, timeoutMs / 4)), () => this.use.track(this.sweep()));
    this.signal.addEventListener('abort', () => {
      clearTimeout(this.recount);
    });
  }

  /** Resolves once the record and its verdicts are stored. */
  add(input: unknown, publicKey: unknown): Charge[] | Promise<Charge[]> {
    return isEmptyMessage(input) ? [] : this.use.track(this.store(input, { ...this.options, publicKey }));
  }

  keeps(charges: readonly unknown[]): boolean {
    return this.tickets.has(charges);
  }

  onSent(charges: readonly unknown[]): void {
    const tickets = this.tickets.get(charges);
    // If this fails, the next sweep makes up for it.
    if (tickets) this.use.track(this.confirm(tickets)).catch(() => undefined);
  }

  private async store(input: unknown, options: ChargeOptions): Promise<Charge[]> {
    const verified = await withLearnedKeys(
      options,
      () => verifyOne(input, options),
      ({ record }) => [record],
    );
    const dispatches = await this.ledger.add(verified);
    clearTimeout(this.recount);
    if (!dispatches) showStatus(this.node, 'grey', 'seen before');
    else if (dispatches.length === 0) await this.showOpen();
    return this.chargesOf(dispatches ?? []);
  }

  private chargesOf(dispatches: readonly Dispatch[]): Charge[] {
    const charges = dispatches.map(({ charge }) => charge);
    this.tickets.set(
      charges,
      dispatches.flatMap(({ ticket }) => ticket ?? []),
    );
    return charges;
  }

  /** A message reaches the next node a turn later. If a deploy has begun by then, it may be lost, and must leave again. */
  private async confirm(tickets: readonly string[]): Promise<void> {
    await nextTurn();
    if (!this.signal.aborted) await this.ledger.confirm(tickets);
  }

  private async showOpen(): Promise<void> {
    const wait = this.countedAt + COUNT_EVERY_MS - performance.now();
    if (this.signal.aborted) return;
    if (wait > 0) {
      this.recount = setTimeout(() => void this.showOpen(), wait);
      return;
    }
    this.countedAt = performance.now();
    // The record is stored, so this must not fail it.
    const count = await this.ledger.countOpen().catch(() => undefined);
    if (count !== undefined) showStatus(this.node, 'blue', `${count} open`);
  }

  private async sweep(): Promise<void> {
    const { RED, node, signal } = this;
    await withLearnedKeys(
      this.options,
      () => null,
      () => [],
    );
    for (let dispatches; (dispatches = await this.ledger.sweep()) && !signal.aborted;) {
      for (const { charge, isRepeated } of dispatches) {
        const msg = { _msgid: RED.util.generateId(), ...(isRepeated && { repeated: true }) };
        showResult(node, charge);
        for (const message of messagesFor(RED, msg, propertyOf(this.config), [charge], 'never')) node.send(message);
      }
      await this.confirm(dispatches.flatMap(({ ticket }) => ticket ?? []));
    }
  }
}
