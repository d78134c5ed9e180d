// Ways in which records can come that once made the ledger's work grow faster than their number, and a count of that work.
const { Database } = require('../../dist/lib/store/database');
const { at, ledgerOn, record } = require('./charges');
const { fc } = require('./property');

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const shuffle = (items) =>
  fc.sample(fc.shuffledSubarray(items, { minLength: items.length }), { seed: 1, numRuns: 1 })[0];
const read = (index, role, more) => at(index, role, 1000 + index, { RU: 'Wh', ...more });
const STUCK = { TM: '1970-01-01T00:00:00,000+0000 U' };

const oneCharge = (count) =>
  times(count, (index) => record(index + 1, read(index, { 0: 'B', [count - 1]: 'E' }[index] ?? 'C')));
const pairs = (count, more, counter = (index) => index + 1) =>
  times(count, (index) => record(counter(index), read(index, 'BE'[index % 2], more)));
const restating = (count, role) =>
  times(count, (index) => record(index + 1, [read(0, 'B'), read(index + 1, index < count - 1 ? role : 'E')]));

/** By name: the records, and the Wh that they owe. */
const WORKLOADS = {
  'one charge in order': (count) => [oneCharge(count), count - 1],
  'one charge, newest first': (count) => [oneCharge(count).reverse(), count - 1],
  'one charge, shuffled': (count) => [shuffle(oneCharge(count)), count - 1],
  'one charge that repeats its begin': (count) => [restating(count, 'C'), count],
  'one charge with ever later ends': (count) => [restating(count, 'E'), count],
  'many charges in order': (count) => [pairs(count), count / 2],
  'many charges, shuffled': (count) => [shuffle(pairs(count)), count / 2],
  'many charges under T1 and T2': (count) => [pairs(count, {}, (index) => 1 + (index % 2)), count / 2],
  'many charges under a clock stuck in 1970': (count) => [pairs(count, STUCK), count / 2],
};

/** Gives each record to a new ledger by itself. Counts the rows that the database gives back, and the Wh that leave. */
async function measureWork(records) {
  const database = Database.acquire({ kind: 'sqlite', path: ':memory:' });
  const work = { rows: 0, wh: 0 };
  const counting = (sql) =>
    Object.assign(Object.create(sql), {
      async all(...request) {
        const rows = await sql.all(...request);
        work.rows += rows.length;
        return rows;
      },
    });
  const queue = {
    submit: (job, item) => database.queue.submit({ ...job, run: (sql, items) => job.run(counting(sql), items) }, item),
    transact: (mode, run) => database.queue.transact(mode, (sql) => run(counting(sql))),
  };
  try {
    const ledger = ledgerOn({ queue, archive: { digestSoon() {} } });
    const charges = [...(await ledger.add(...records)), ...(await ledger.sweep())];
    for (const { energyWh } of charges) work.wh += Number(energyWh);
    return work;
  } finally {
    await database.release();
  }
}

module.exports = { WORKLOADS, measureWork };
