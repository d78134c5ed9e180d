// Issued statements. A statement is for a person, or for a meter if `user_key` is NULL.
// meterproof_stated_charges has a row for each charge that stands on one, until a later statement reverses it.
// meterproof_closed_months names the months that were issued for everyone.
import type { Sql } from '../../sql/driver';

export function migrateStatements(sql: Sql): Promise<void> {
  return sql.run(`
CREATE TABLE meterproof_statements (number INTEGER PRIMARY KEY, month TEXT NOT NULL, person TEXT, user_key TEXT,
  meter_id TEXT, content TEXT NOT NULL);
CREATE INDEX meterproof_statements_by_person ON meterproof_statements (person);
CREATE INDEX meterproof_statements_by_user ON meterproof_statements (user_key, meter_id);

CREATE TABLE meterproof_stated_charges (charge_id TEXT NOT NULL, user_key TEXT NOT NULL, number INTEGER NOT NULL,
  energy_wh TEXT NOT NULL, PRIMARY KEY (charge_id, user_key));
CREATE INDEX meterproof_stated_charges_by_number ON meterproof_stated_charges (number);

CREATE TABLE meterproof_statement_receipts (number INTEGER NOT NULL, name TEXT NOT NULL, content TEXT NOT NULL,
  PRIMARY KEY (number, name));

CREATE TABLE meterproof_closed_months (month TEXT PRIMARY KEY)`);
}
