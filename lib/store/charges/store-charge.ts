import type { Charge } from '../../billing/judge';
import type { Calendar } from '../../core/calendar';
import type { MeterRecord } from '../../core/record';
import type { Database } from '../database';
import type { Sql } from '../sql/driver';
import type { Job } from '../sql/queue';
import { fileCharges } from './charge-table';
import { rejectionOf } from './handed';
import { countRejections, fileRecords } from './record-tables';

const STORE: Job<{ charge: Charge; calendar: Calendar }, null> = {
  mode: 'write',
  mostAtOnce: 50,
  async run(sql, items) {
    for (const { charge, calendar } of items) await fileAll(sql, charge.records, [charge], calendar);
    return [];
  },
};

export async function fileAll(
  sql: Sql,
  records: readonly MeterRecord[],
  charges: readonly Charge[],
  calendar: Calendar,
): Promise<void> {
  await fileCharges(sql, charges, calendar);
  await fileRecords(sql, records);
  await countRejections(sql, charges.filter((charge) => charge.records.every(rejectionOf)).length);
}

/** On disk when it resolves. */
export async function storeCharge(database: Database, charge: Charge, calendar: Calendar): Promise<void> {
  await database.queue.submit(STORE, { charge: structuredClone(charge), calendar });
  database.archive.digestSoon();
}

export async function catchUpCharges(database: Database, calendar: Calendar): Promise<void> {
  await database.queue.transact('write', (sql) => fileCharges(sql, [], calendar)).catch(() => undefined);
}
