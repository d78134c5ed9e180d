const assert = require('node:assert/strict');
const { readTps, verifyCharges } = require('../../dist/lib');
const { writeFile } = require('../../dist/lib/outputs/statements/file');
const { Database } = require('../../dist/lib/store/database');
const { describeCorpus, json, read } = require('../support/corpus');
const { usesOf } = require('../support/databases');
const { checkReceipts, collect } = require('../support/money');

describeCorpus('statements of real charges', () => {
  it('gives ZIP files that verify to the same kWh, in every format', async function () {
    this.timeout(120_000);
    const database = Database.acquire({ kind: 'sqlite', path: ':memory:' });
    const { store, sql } = usesOf(database);
    const formats = new Set();
    try {
      for (const { file } of json('tps')) {
        const charges = verifyCharges(await readTps(read('tps', file))).filter(({ billable }) => billable);
        await store(charges.slice(0, 2));
        for (const { records } of charges) formats.add(records[0].format);
      }
      const times = await sql('SELECT at FROM meterproof_charges WHERE energy_wh IS NOT NULL');
      const settings = { timeZone: 'UTC', rates: [{ from: '1970-01-01', price: 0.3 }], withReceipts: true };
      let lines = 0;
      for (const month of new Set(times.map(({ at }) => new Date(at).toISOString().slice(0, 7)))) {
        for (const one of await collect(database, month, settings)) {
          const { user, energyWh, lines: own } = one.statement;
          if (own.length === 0) continue;
          const { count, billable, sumWh } = await checkReceipts(writeFile(one, 'zip', 'de').content);
          assert.deepEqual([count, billable, sumWh], [own.length, own.length, energyWh], `${month} ${user}`);
          lines += own.length;
        }
      }
      assert.ok(formats.size >= 5);
      assert.equal(lines, times.length);
    } finally {
      await database.release();
    }
  });
});
