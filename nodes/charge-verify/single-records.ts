// Joins the ledger to a node: records go in, and each stored verdict leaves once, or again after a crash.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { promisify } from 'node:util';
import type { Node, NodeAPI } from 'node-red';
import { isEmptyMessage, prepareOne, type Verified } from '../../lib/billing/intake';
import type { Charge, ChargeOptions } from '../../lib/billing/judge';
import { requireNumber, asText } from '../../lib/core/settings';
import { HOUR_MS } from '../../lib/core/time';
import { countPending } from '../../lib/store/charges/charge-sums';
import { Ledger, type Dispatch } from '../../lib/store/charges/ledger';
import { SHARED_SENDER } from '../../lib/store/charges/sent';
import { shortHash } from '../../lib/store/sql/ids';
import { BurstVerifier } from '../../lib/trust/burst';
import { repeatWork } from '../common/background';
import { useDatabase, type DatabaseUse } from '../common/database';
import { identifyInstallation, joinDeployed } from '../common/deployed';
import { readPropertyName } from '../common/input';
import { withLearnedKeys, type NodeKeyStore } from '../common/keys';
import { messagesFor } from '../common/messages';
import { getCloseSignal } from '../common/setup';
import { showResult, showStatus } from '../common/status';
import type { Config } from '../common/types';
import { listKeyStores } from '../common/waiting-records';

const SWEEP_EVERY_MS = 500;
const RECOVER_EVERY_MS = 30_000;
const COUNT_EVERY_MS = 1000;

/** The callback form works with every context store, cached or not. */
interface Context {
  get(key: string, store: string | undefined, callback: (error: unknown, value: unknown) => void): void;
}

/** Charges that are stored, and stay in the outbox until their tickets are confirmed. */
type StoredCharges = Charge[] & { tickets: string[] };

const isStored = (charges: readonly unknown[]): charges is StoredCharges => 'tickets' in charges;
const listTickets = (dispatches: readonly Dispatch[]): string[] => dispatches.flatMap(({ ticket }) => ticket ?? []);

export class SingleRecords {
  private readonly use: DatabaseUse;
  private readonly ledger: Ledger;
  private readonly signal: AbortSignal;
  private readonly verifier = new BurstVerifier();
  private recoveredAt = -Infinity;
  private countedAt = -Infinity;
  /** What the status should count, and does not yet: all that is pending, or only records that wait for a key. */
  private countDue: 'all' | 'keys' | undefined;

  constructor(
    private readonly RED: NodeAPI,
    private readonly node: Node,
    private readonly config: Config,
    private readonly options: ChargeOptions & { keys?: NodeKeyStore },
  ) {
    const timeoutMs = HOUR_MS * requireNumber('timeoutHours', config.timeoutHours, 48, [1e-6, 24 * 366]);
    const context: Context = node.context();
    const { keys, allowGaps = false } = options;
    this.signal = getCloseSignal(node);
    this.use = useDatabase(RED, node, config);
    const isShared = asText(config.db) !== '';
    const sender = isShared ? SHARED_SENDER : `node ${node.id}`;
    const owner = isShared ? shortHash(`${identifyInstallation(RED)} ${node.id}`) : sender;
    const listDeployed = joinDeployed(node, this.use.database, [sender, owner]);
    this.ledger = new Ledger(this.use.database, {
      sender,
      owner,
      listDeployed,
      allowGaps,
      timeoutMs,
      calendar: this.use.calendar,
      keysFor(other) {
        if (other !== sender && listDeployed().includes(other)) return [];
        return keys && other !== '' ? [keys] : listKeyStores(RED);
      },
      inherited: async () => ({
        name: node.id,
        state: await promisify(context.get.bind(context))('ledger', asText(config.store) || undefined),
      }),
    });
    repeatWork(RED, node, Math.min(SWEEP_EVERY_MS, Math.max(20, timeoutMs / 4)), () => this.use.track(this.sweep()));
    if (keys)
      node.on(
        'close',
        keys.onChange(() => (this.recoveredAt = -Infinity)),
      );
  }

  /** Resolves once the record and its verdicts are stored. */
  add(input: unknown, publicKey: unknown): Charge[] | Promise<Charge[]> {
    return isEmptyMessage(input) ? [] : this.use.track(this.store(input, { ...this.options, publicKey }));
  }

  keeps(charges: readonly unknown[]): boolean {
    return isStored(charges);
  }

  onSent(charges: readonly unknown[]): void {
    // If this fails, the next recovery makes up for it.
    if (isStored(charges)) this.use.track(this.confirm(charges.tickets)).catch(() => undefined);
  }

  private async store(input: unknown, options: ChargeOptions): Promise<StoredCharges> {
    const verify = (): Promise<Verified> => {
      const [parsed, conclude] = prepareOne(input, options);
      return this.verifier.verify(parsed, options).then(conclude);
    };
    const verified = await withLearnedKeys(options, verify, ({ record }) => [record]);
    const dispatches = await this.ledger.add(verified);
    // A record that was refused shows its reason first, and after the next sweep how many wait for their key.
    this.countDue = dispatches?.length === 0 ? 'all' : verified.isSignedByMeter ? undefined : 'keys';
    if (!dispatches) showStatus(this.node, 'grey', 'seen before');
    else if (dispatches.length === 0) await this.showPending();
    return Object.assign(
      (dispatches ?? []).map(({ charge }) => charge),
      { tickets: listTickets(dispatches ?? []) },
    );
  }

  /** A message reaches the next node a turn later. If a deploy has begun by then, it may be lost, and must leave again. */
  private async confirm(tickets: readonly string[]): Promise<void> {
    await nextTurn();
    if (!this.signal.aborted) await this.ledger.confirm(tickets);
  }

  private async showPending(): Promise<void> {
    if (this.signal.aborted || performance.now() < this.countedAt + COUNT_EVERY_MS) return;
    this.countedAt = performance.now();
    const due = this.countDue;
    this.countDue = undefined;
    // The record is stored, so this must not fail it.
    const count = await this.use.database.queue.transact('read', countPending).catch(() => undefined);
    if (!count) return;
    const { open, withoutKey } = count;
    if (withoutKey > 0) showStatus(this.node, 'yellow', `${withoutKey} no key, ${open} open`, 'ring');
    else if (due === 'all') showStatus(this.node, 'blue', `${open} open`);
  }

  private async send(dispatches: readonly Dispatch[]): Promise<void> {
    const { RED, node } = this;
    if (this.signal.aborted) return;
    for (const { charge, isRepeated } of dispatches) {
      const msg = { _msgid: RED.util.generateId(), ...(isRepeated && { repeated: true }) };
      showResult(node, charge);
      for (const message of messagesFor(RED, msg, readPropertyName(this.config), [charge], 'never')) node.send(message);
    }
    await this.confirm(listTickets(dispatches));
  }

  private async sweep(): Promise<void> {
    const { ledger, signal } = this;
    if (performance.now() >= this.recoveredAt + RECOVER_EVERY_MS) {
      // It fails while the key file cannot be read.
      await withLearnedKeys(
        this.options,
        () => null,
        () => [],
      );
      if (this.recoveredAt === -Infinity) this.countDue ??= 'keys';
      const unsent = await ledger.recover(Date.now(), signal);
      this.recoveredAt = performance.now();
      await this.send(unsent);
    }
    for (let dispatches; !signal.aborted && (dispatches = await ledger.sweep());) await this.send(dispatches);
    if (this.countDue) await this.showPending();
  }
}
