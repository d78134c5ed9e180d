// Version 2, of release 1.1: the first tables. Their prefix keeps them apart from whatever else the database holds.
// Times are Unix milliseconds.
import type { Sql } from '../sql/driver';

const NUMBER = 'DOUBLE PRECISION';

const tablesFor = (compact: string): string => `
CREATE TABLE meterproof_state (name TEXT PRIMARY KEY, value TEXT NOT NULL);

CREATE TABLE meterproof_keys (meter_id TEXT PRIMARY KEY, public_key TEXT NOT NULL);

CREATE TABLE meterproof_records (mark TEXT PRIMARY KEY, id TEXT NOT NULL, meter_id TEXT, at ${NUMBER} NOT NULL, record TEXT NOT NULL);
CREATE INDEX meterproof_records_by_meter ON meterproof_records (meter_id, at);
CREATE INDEX meterproof_records_by_time ON meterproof_records (at);

CREATE TABLE meterproof_rejected (mark TEXT PRIMARY KEY, id TEXT NOT NULL, code TEXT NOT NULL, meter_id TEXT,
  at ${NUMBER} NOT NULL, size INTEGER NOT NULL, record TEXT NOT NULL);
CREATE INDEX meterproof_rejected_by_time ON meterproof_rejected (at);

CREATE TABLE meterproof_charges (id TEXT PRIMARY KEY, meter_id TEXT, user_id TEXT, at ${NUMBER} NOT NULL,
  billable INTEGER NOT NULL, energy_wh TEXT, anchor TEXT, size INTEGER NOT NULL, charge TEXT NOT NULL, records TEXT NOT NULL);
CREATE INDEX meterproof_charges_by_time ON meterproof_charges (at);
CREATE INDEX meterproof_charges_unbilled ON meterproof_charges (anchor) WHERE billable = 0;

CREATE TABLE meterproof_ledger (ledger TEXT NOT NULL, mark TEXT NOT NULL, series TEXT NOT NULL, signer TEXT NOT NULL,
  counter ${NUMBER}, at ${NUMBER} NOT NULL, is_closed INTEGER NOT NULL, is_fault INTEGER NOT NULL, since ${NUMBER} NOT NULL,
  verdict TEXT, company TEXT, place TEXT NOT NULL, evidence TEXT, PRIMARY KEY (ledger, mark, series));
CREATE INDEX meterproof_ledger_by_signer ON meterproof_ledger (signer, counter);
CREATE INDEX meterproof_ledger_faults ON meterproof_ledger (signer, at) WHERE is_fault = 1;
CREATE INDEX meterproof_ledger_open ON meterproof_ledger (series, counter) WHERE is_closed = 0;
CREATE INDEX meterproof_ledger_waiting ON meterproof_ledger (since) WHERE is_closed = 0 AND verdict IS NULL;
CREATE INDEX meterproof_ledger_to_review ON meterproof_ledger (since) WHERE company = 'to review';

CREATE TABLE meterproof_bills (ledger TEXT NOT NULL, id TEXT NOT NULL, meter TEXT NOT NULL,
  begin_at ${NUMBER} NOT NULL, end_at ${NUMBER} NOT NULL, bill TEXT NOT NULL, PRIMARY KEY (ledger, id));
CREATE INDEX meterproof_bills_by_meter ON meterproof_bills (ledger, meter, end_at);

CREATE TABLE meterproof_outbox (ticket TEXT PRIMARY KEY, box TEXT NOT NULL, owner TEXT NOT NULL, at ${NUMBER} NOT NULL, content TEXT NOT NULL);
CREATE INDEX meterproof_outbox_by_box ON meterproof_outbox (box, ticket);

CREATE TABLE meterproof_inbox (ticket TEXT PRIMARY KEY, samples TEXT NOT NULL);

CREATE TABLE meterproof_meters (meter_id TEXT PRIMARY KEY, number INTEGER NOT NULL UNIQUE, state TEXT NOT NULL);

CREATE TABLE meterproof_readings (meter INTEGER NOT NULL, at ${NUMBER} NOT NULL, readings TEXT NOT NULL, PRIMARY KEY (meter, at)) ${compact};

CREATE TABLE meterproof_buckets (meter INTEGER NOT NULL, name TEXT NOT NULL, width INTEGER NOT NULL, start ${NUMBER} NOT NULL,
  low ${NUMBER} NOT NULL, low_at INTEGER NOT NULL, high ${NUMBER} NOT NULL, high_at INTEGER NOT NULL,
  head ${NUMBER}, head_at INTEGER, tail ${NUMBER}, tail_at INTEGER, PRIMARY KEY (meter, width, name, start)) ${compact}`;

export function toVersion2(sql: Sql): Promise<void> {
  return sql.run(tablesFor(sql.dialect.compact));
}
