// Takes in the records of charges that were judged elsewhere, as in a file. The list has its own verdict on them.
import type { Charge } from '../../billing/judge';
import type { Calendar } from '../../core/calendar';
import { groupBy } from '../../core/objects';
import type { Database } from '../database';
import type { Job } from '../sql/queue';
import { readStoredCharge, takeIn, type Incoming } from './incoming';
import { listUnjudged } from './kept-records';
import { judgePutOff } from './update';

const STORE: Job<{ records: Incoming[]; calendar: Calendar }, null> = {
  mode: 'write',
  mostAtOnce: 100,
  async run(sql, items) {
    for (const [calendar, own] of groupBy(items, (item) => item.calendar)) {
      const records = own.flatMap((item) => item.records);
      await takeIn(sql, records, { calendar });
    }
    return [];
  },
};

/** On disk when it resolves. */
export async function storeCharge(database: Database, charge: Charge, calendar: Calendar): Promise<void> {
  await database.queue.submit(STORE, { records: await readStoredCharge(charge), calendar });
  database.archive.digestSoon();
}

/** Brings the list up to date with the records that were put off. Where nothing can be written, it stays as it is. */
export async function catchUpCharges({ queue }: Database, calendar: Calendar, before = Date.now() + 1): Promise<void> {
  try {
    if (queue.outage || (await queue.transact('read', (sql) => listUnjudged(sql, before))).length === 0) return;
    while (await queue.transact('write', (sql) => judgePutOff(sql, calendar, before)));
  } catch {
    // Whatever is wrong with the database shows in the work that follows.
  }
}
