// What each sender has told its flow of each charge. A sender has a row from the first record that it was given.
import { continuesAt, summarise, type Sent } from '../../billing/sending';
import { shortKey } from '../../billing/step';
import { groupBy } from '../../core/objects';
import type { Sql } from '../sql/driver';
import type { JudgedCharge } from './charge-rows';
import { formerName } from './derive';

/** All nodes that name their database send each charge once between them. */
export const SHARED_SENDER = 'shared';

/** In place of a verdict that was sent but not kept. It stands for the one that the records get first. */
export const REPORTED = 'reported';

export interface SentRow extends Sent {
  sender: string;
  charge: string;
  key: string;
  /** The sender looks at the charge again when its timeout has passed since then: 0 for at once, null for never. */
  waitsSince: number | null;
  /** A bill may have left without being noted. */
  isUnsure: boolean;
}

const NOTHING = { bills: [], verdict: '', waitsSince: null, isUnsure: false };

export class SentRows {
  private readonly byCharge = new Map<string, Map<string, SentRow>>();
  private readonly stored = new Set<string>();

  constructor(private readonly sql: Sql) {}

  async load(charges: readonly string[]): Promise<void> {
    if (charges.length === 0) return;
    const rows = await this.sql.all<Omit<SentRow, 'bills' | 'isUnsure'> & { bills: string; isUnsure: number }>(
      `SELECT sender, charge, short_key AS key, waits_since AS "waitsSince", verdict, bills, is_unsure AS "isUnsure"
       FROM meterproof_sent WHERE charge IN (SELECT value FROM ${this.sql.dialect.texts}) ORDER BY sender`,
      JSON.stringify([...new Set(charges)].filter((charge) => !this.stored.has(charge))),
    );
    for (const row of rows) {
      this.stored.add(row.charge);
      this.add({ ...row, bills: JSON.parse(row.bills) as Sent['bills'], isUnsure: row.isUnsure === 1 });
    }
  }

  list(charge: string): SentRow[] {
    return [...(this.byCharge.get(charge)?.values() ?? [])];
  }

  /** Joins what the sender has for this charge already, and gives the result. */
  add(given: Pick<SentRow, 'sender' | 'charge' | 'key'> & Partial<SentRow>): SentRow {
    const rows = this.byCharge.get(given.charge) ?? new Map<string, SentRow>();
    const row: SentRow = { ...NOTHING, ...given };
    const known = rows.get(row.sender);
    if (known) {
      row.bills = [...known.bills.filter(({ id }) => !row.bills.some((bill) => bill.id === id)), ...row.bills];
      row.verdict ||= known.verdict;
      row.waitsSince ??= known.waitsSince;
      row.isUnsure ||= known.isUnsure;
    }
    this.byCharge.set(row.charge, rows.set(row.sender, row));
    return row;
  }

  remove({ charge, sender }: SentRow): void {
    this.byCharge.get(charge)?.delete(sender);
  }

  /** Hands the rows of former charges on to the charges that have their records now, and has each sender look at those. */
  handOn(changed: readonly JudgedCharge[]): void {
    const heirs = groupBy(
      changed.flatMap((heir) => [...new Set(heir.group.steps.map(formerName))].map((name) => ({ name, heir }))),
      ({ name }) => name,
    );
    const rows = [...heirs.keys()].flatMap((name) => this.list(name));
    const byBegin = groupBy(changed, ({ group, charge }) => `${group.steps[0]?.meter ?? ''} ${charge.beginWh ?? ''}`);
    for (const row of rows) this.remove(row);
    for (const { sender, charge, key, bills, verdict, isUnsure } of rows) {
      const own = heirs.get(charge)?.map(({ heir }) => heir) ?? [];
      const [bill] = bills;
      // The same readings may now be billed from other records, which is no reason to send them again.
      const twins = bill && byBegin.get(`${own[0]?.group.steps[0]?.meter ?? ''} ${bill.beginWh ?? ''}`);
      const twin =
        bill &&
        twins?.find(
          (heir) =>
            heir.charge.begin === bill.begin &&
            heir.charge.end === bill.end &&
            continuesAt(bill, heir.charge, heir.charge.beginWh),
        );
      const payer = own.find((heir) => heir.charge.id === bill?.id && heir.charge.billable) ?? twin ?? own[0];
      for (const heir of own) {
        const now = summarise(heir.charge);
        const isTold =
          verdict === REPORTED ||
          (bill !== undefined && heir !== payer && heir.charge.id === bill.id) ||
          (verdict === now && heir === own.at(-1));
        this.add({ sender, key, charge: heir.name, waitsSince: 0, isUnsure, verdict: isTold ? now : '' });
      }
      if (payer && bill) this.add({ sender, key, charge: payer.name, waitsSince: 0, bills });
    }
  }

  /** The sender's own row. If that has no bill, it takes over the row of a sender that is no longer deployed. */
  claim({ name, group }: JudgedCharge, sender: string, isDeployed: (sender: string) => boolean): SentRow | undefined {
    const own = this.byCharge.get(name)?.get(sender);
    const left = this.list(name).filter((row) => row !== own && !isDeployed(row.sender));
    const inherited = own?.bills.length ? undefined : (left.find(({ bills }) => bills.length > 0) ?? left[0]);
    if (!inherited || !group.steps[0]) return own;
    this.remove(inherited);
    return this.add({ ...inherited, sender, key: shortKey(group.steps[0].record), waitsSince: 0 });
  }

  async save(): Promise<void> {
    const { sql, stored } = this;
    const among = `charge IN (SELECT value FROM ${sql.dialect.texts})`;
    if (stored.size > 0) await sql.run(`DELETE FROM meterproof_sent WHERE ${among}`, JSON.stringify([...stored]));
    const rows = [...this.byCharge.keys()].flatMap((charge) => this.list(charge));
    await sql.insert(
      'meterproof_sent (charge, sender, short_key, waits_since, verdict, bills, is_unsure)',
      rows.map((row) => [
        row.charge,
        row.sender,
        row.key,
        row.waitsSince,
        row.verdict,
        JSON.stringify(row.bills),
        Number(row.isUnsure),
      ]),
    );
  }
}

/** Some of the charges that a sender has to look at: its own, and those of senders that are not `deployed`. */
export function listDue(
  sql: Sql,
  sender: string,
  deployed: readonly string[],
  cutoff: number,
): Promise<{ charge: string; key: string }[]> {
  return sql.all(
    `SELECT charge, short_key AS key FROM meterproof_sent s WHERE waits_since <= ? AND (sender = ? OR
       (sender NOT IN (SELECT value FROM ${sql.dialect.texts})
        AND NOT EXISTS (SELECT 1 FROM meterproof_sent own WHERE own.charge = s.charge AND own.sender = ?))) LIMIT 100`,
    ...[Math.max(0, cutoff), sender, JSON.stringify(deployed), sender],
  );
}
