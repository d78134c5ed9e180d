// Version 2 kept a ledger and bills for each node, and a list of charges with bills of its own. Now there are the
// records, the one list that follows from them, and what each sender has sent.
import type { Bill } from '../../../billing/bills';
import { verifyStored } from '../../../billing/intake';
import { whyNotOwed } from '../../../billing/invoice';
import type { Charge } from '../../../billing/judge';
import { MAYBE_BILLED, REPORTED } from '../../../billing/sending';
import { Calendar } from '../../../core/calendar';
import type { MeterRecord } from '../../../core/record';
import { DAY_MS } from '../../../core/time';
import type { Incoming } from '../../charges/incoming';
import { createWaitingRow, updateWaiting } from '../../charges/waiting';
import { among } from '../../sql/among';
import type { Dialect, Sql } from '../../sql/driver';
import { shortHash } from '../../sql/ids';
import { UNNAMED } from '../../state/repeater';
import {
  addEarlierBills,
  prepareFormer,
  findReadings,
  judgeAll,
  keepForLater,
  outlineBill,
  readEvidence,
  readFormerCharge,
} from '../former-charges';

const NUMBER = 'DOUBLE PRECISION';
const PAGE = 50;

const writeTables = ({ sortedText, compact }: Dialect): string => `
ALTER TABLE meterproof_records RENAME COLUMN mark TO hash;
ALTER TABLE meterproof_rejected RENAME COLUMN mark TO hash;
DROP INDEX meterproof_charges_by_time;
ALTER TABLE meterproof_charges RENAME TO meterproof_former_charges;
CREATE INDEX meterproof_bills_by_id ON meterproof_bills (id);

CREATE TABLE meterproof_charge_records (hash TEXT PRIMARY KEY, short_key TEXT NOT NULL, series TEXT NOT NULL, charge TEXT,
  is_judged INTEGER NOT NULL, is_live INTEGER NOT NULL, allows_gaps INTEGER NOT NULL, stored_at ${NUMBER} NOT NULL, record TEXT NOT NULL);
CREATE INDEX meterproof_charge_records_by_charge ON meterproof_charge_records (charge);
CREATE INDEX meterproof_charge_records_put_off ON meterproof_charge_records (series) WHERE is_judged = 0;

CREATE TABLE meterproof_charges (first_record ${sortedText} PRIMARY KEY, digest TEXT NOT NULL, id ${sortedText} NOT NULL,
  meter_id TEXT, user_id TEXT, user_key TEXT NOT NULL, at ${NUMBER} NOT NULL, end_at ${NUMBER}, billable INTEGER NOT NULL,
  is_open INTEGER NOT NULL, energy_wh TEXT, total TEXT, total_from ${NUMBER}, total_to ${NUMBER},
  series TEXT NOT NULL, socket TEXT NOT NULL, meter TEXT NOT NULL, signer TEXT NOT NULL,
  counter_from ${NUMBER} NOT NULL, counter_to ${NUMBER} NOT NULL, time_from ${NUMBER} NOT NULL, time_to ${NUMBER} NOT NULL,
  near_from ${NUMBER} NOT NULL, near_to ${NUMBER} NOT NULL, level_from ${NUMBER}, level_to ${NUMBER},
  has_fault INTEGER NOT NULL, is_irregular INTEGER NOT NULL, is_timed INTEGER NOT NULL, charge TEXT NOT NULL);
CREATE INDEX meterproof_charges_by_id ON meterproof_charges (id);
CREATE INDEX meterproof_charges_by_time ON meterproof_charges (at);
CREATE INDEX meterproof_charges_by_user ON meterproof_charges (user_key, at);
CREATE INDEX meterproof_charges_open ON meterproof_charges (at) WHERE is_open = 1;
CREATE INDEX meterproof_charges_in_counter_order ON meterproof_charges (series, counter_from, time_from);
CREATE INDEX meterproof_charges_in_time_order ON meterproof_charges (series, time_from, counter_from);
CREATE INDEX meterproof_charges_over_time ON meterproof_charges (meter, time_to, time_from);
CREATE INDEX meterproof_charges_over_levels ON meterproof_charges (meter, level_to, level_from);
CREATE INDEX meterproof_charges_by_signer ON meterproof_charges (signer, is_irregular, near_to, near_from, counter_from, counter_to);

CREATE TABLE meterproof_sent (hash TEXT NOT NULL, sender TEXT NOT NULL, waits_since ${NUMBER}, verdict TEXT NOT NULL,
  bills TEXT NOT NULL, is_seen INTEGER NOT NULL, PRIMARY KEY (hash, sender)) ${compact};
CREATE INDEX meterproof_sent_waiting ON meterproof_sent (waits_since) WHERE waits_since IS NOT NULL;

CREATE TABLE meterproof_earlier_bills (hash TEXT PRIMARY KEY, meter TEXT, bill TEXT);
CREATE INDEX meterproof_earlier_bills_by_meter ON meterproof_earlier_bills (meter);

CREATE TABLE meterproof_waiting (hash TEXT PRIMARY KEY, tried TEXT NOT NULL, sender TEXT NOT NULL, rejection TEXT NOT NULL,
  record_id TEXT NOT NULL, meter_id TEXT, key_ids TEXT NOT NULL, code TEXT NOT NULL, is_counted INTEGER NOT NULL,
  allows_gaps INTEGER NOT NULL, at ${NUMBER} NOT NULL, evidence TEXT NOT NULL);
CREATE INDEX meterproof_waiting_by_key ON meterproof_waiting (sender, key_ids, tried, at);
CREATE INDEX meterproof_waiting_by_record ON meterproof_waiting (record_id);
CREATE INDEX meterproof_waiting_by_meter ON meterproof_waiting (meter_id, code, record_id, at) WHERE is_counted = 1`;

/** The rows of `source`, which ends in a condition, in pages by the columns of a key. */
async function* readPages<Row>(
  sql: Sql,
  columns: string,
  source: string,
  key: readonly string[],
): AsyncGenerator<Row[]> {
  const names = key.map((column, index) => `${column} AS key${index}`);
  const statement = `SELECT ${names.join()}, ${columns} FROM ${source} AND (${key.join()}) > (${key.map(() => '?').join()})
    ORDER BY ${key.join()} LIMIT ${PAGE}`;
  for (let after: string[] | undefined = key.map(() => ''); after;) {
    const rows: (Row & Record<string, string>)[] = await sql.all(statement, ...after);
    const last = rows[PAGE - 1];
    yield rows;
    after = last && key.map((_, index) => last[`key${index}`] ?? '');
  }
}

interface LedgerRow {
  ledger: string;
  mark: string;
  since: number;
  verdict: string | null;
  evidence: string | null;
  record: string | null;
}

/** An open record has its evidence. A closed one is in the archive, unless version 1 had left only its hash. */
async function takeLedgers(sql: Sql, calendar: Calendar): Promise<void> {
  const source = 'meterproof_ledger l LEFT JOIN meterproof_records r ON r.hash = l.mark WHERE 1 = 1';
  const columns = 'l.ledger, l.mark, l.since, l.verdict, l.evidence, r.record';
  for await (const rows of readPages<LedgerRow>(sql, columns, source, ['l.ledger', 'l.mark', 'l.series'])) {
    const records = rows.flatMap(({ ledger: sender, since, verdict, evidence, record }): Incoming[] => {
      const told = verdict === null ? undefined : verdict === 'reported' ? MAYBE_BILLED : REPORTED;
      if (evidence !== null) return readEvidence(JSON.parse(evidence), sender, since, told);
      if (record === null || since === 0) return [];
      return [prepareFormer(verifyStored(JSON.parse(record) as MeterRecord), sender, since, REPORTED)];
    });
    await keepForLater(sql, records, calendar);
    const finished = rows.filter(
      ({ evidence, record, since }) => evidence === null && (record === null || since === 0),
    );
    await addEarlierBills(
      sql,
      finished.map(({ mark }) => ({ hash: mark })),
    );
  }
}

async function takeCharges(sql: Sql, calendar: Calendar): Promise<void> {
  for await (const rows of readPages<{ charge: string; records: string }>(
    sql,
    'charge, records',
    'meterproof_former_charges WHERE 1 = 1',
    ['id'],
  )) {
    const charges = rows.map((row) => ({
      ...(JSON.parse(row.charge) as Charge),
      records: JSON.parse(row.records) as MeterRecord[],
    }));
    const stored = await sql.all<{ id: string; ledger: string; bill: string }>(
      `SELECT id, ledger, bill FROM meterproof_bills WHERE ledger <> 'listed' AND id ${among(sql)}`,
      JSON.stringify(charges.map(({ id }) => id)),
    );
    const records: Incoming[][] = [];
    for (const charge of charges) {
      const bills = stored
        .filter(({ id }) => id === charge.id)
        .map(({ ledger, bill }) => ({ sender: ledger, bill: JSON.parse(bill) as Bill }));
      records.push(await readFormerCharge(sql, charge, bills));
    }
    await keepForLater(sql, records.flat(), calendar);
  }
  const unlisted =
    "meterproof_bills WHERE ledger <> 'listed' AND NOT EXISTS (SELECT 1 FROM meterproof_former_charges f WHERE f.id = meterproof_bills.id)";
  for await (const rows of readPages<{ id: string; bill: string }>(sql, 'id, bill', unlisted, ['ledger', 'id']))
    await addEarlierBills(
      sql,
      rows.map(({ id, bill }) => ({ hash: shortHash(id), bill: JSON.parse(bill) as Bill })),
    );
}

/** It is not known who was given these, so their charges will be listed, but not sent. */
async function takeRejected(sql: Sql): Promise<void> {
  const source =
    "meterproof_rejected WHERE code IN ('no-key', 'unknown-meter', 'key-mismatch', 'key-changed', 'proof-too-weak')";
  for await (const rows of readPages<{ record: string }>(sql, 'record', source, ['hash'])) {
    const waiting = rows.flatMap(
      ({ record }) => createWaitingRow(verifyStored(JSON.parse(record) as MeterRecord), false) ?? [],
    );
    await updateWaiting(sql, waiting, []);
  }
}

/** Each node had a box of its own. Now it owns its messages in a common one. */
async function takeOutbox(sql: Sql): Promise<void> {
  for await (const rows of readPages<{ ticket: string; content: string }>(
    sql,
    'ticket, content',
    "meterproof_outbox WHERE box LIKE 'charges %'",
    ['ticket'],
  )) {
    for (const { ticket, content } of rows) {
      const charge = JSON.parse(content) as Charge;
      const added = {
        ...findReadings(outlineBill(charge), charge.energyWh),
        isOwed: charge.billable && !whyNotOwed(charge),
      };
      await sql.run(
        'UPDATE meterproof_outbox SET content = ? WHERE ticket = ?',
        JSON.stringify({ ...charge, ...added }),
        ticket,
      );
    }
  }
  await sql.run(`UPDATE meterproof_outbox SET owner = substr(box, 9) WHERE box LIKE 'charges node %';
    UPDATE meterproof_outbox SET box = 'charges' WHERE box LIKE 'charges %';
    UPDATE meterproof_outbox SET owner = substr(box, 10), box = '${UNNAMED}' WHERE box LIKE 'messages %'`);
}

export async function migrateCharges(sql: Sql): Promise<void> {
  const calendar = new Calendar();
  await sql.run(writeTables(sql.dialect));
  await takeLedgers(sql, calendar);
  await takeCharges(sql, calendar);
  await judgeAll(sql, calendar);
  await takeRejected(sql);
  await takeOutbox(sql);
  // A time with no offset was read in the zone of meter-db, which is not known here.
  await sql.run(`UPDATE meterproof_charges SET at = f.at, end_at = meterproof_charges.end_at + f.at - meterproof_charges.at
    FROM meterproof_former_charges f WHERE f.id = meterproof_charges.id AND abs(f.at - meterproof_charges.at) BETWEEN 1 AND ${DAY_MS};
    DROP TABLE meterproof_former_charges; DROP TABLE meterproof_ledger; DROP TABLE meterproof_bills`);
}
