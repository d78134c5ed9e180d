const assert = require('node:assert/strict');
const { readTps, verifyCharges } = require('../../dist/lib');
const { mennekes } = require('../../dist/lib/receipts/formats/edl40/mennekes');
const { signatureOnlyXml } = require('../../dist/lib/receipts/formats/edl40/signature-only');
const edl40 = require('../../dist/lib/receipts/formats/edl40/signed-block');
const { Database } = require('../../dist/lib/store/database');
const { emptyLedger, ledgerOn } = require('../support/charges');
const { describeCorpus, json, read } = require('../support/corpus');
const { usesOf } = require('../support/databases');

/** The two readings of a Mennekes record, each as the signature-only record that it comes down to. */
function asSignatureOnly(raw) {
  const verifier = edl40.edl40Verifier;
  const readings = [];
  edl40.edl40Verifier = (block, signature) => (readings.push([signature, block]), verifier(block, signature));
  try {
    const key = Buffer.from(mennekes.parse(raw).recordKey, 'hex');
    return readings.map(([signature, block], index) => ({
      format: 'sml-signature-only',
      raw: signatureOnlyXml(key, signature, block),
      hints: { transactionId: '1', context: index ? 'Transaction.End' : 'Transaction.Begin' },
    }));
  } finally {
    edl40.edl40Verifier = verifier;
  }
}

describeCorpus('billing one record at a time', () => {
  it('does not bill a Mennekes charge again when it comes as signature-only records', async () => {
    const [whole] = await readTps(read('tps', 'mennekes-billing-ok.xml'));
    const database = Database.acquire({ kind: 'sqlite', path: ':memory:' });
    try {
      const halves = asSignatureOnly(whole.raw);
      for (const records of [
        [whole, ...halves],
        [...halves, whole],
      ]) {
        await emptyLedger(database);
        const charges = await ledgerOn(database).add(...records);
        const bills = charges.filter(({ billable, withdraws }) => billable || withdraws);
        assert.deepEqual(
          bills.map(({ energyWh }) => energyWh),
          [verifyCharges([whole])[0].energyWh],
        );
      }
    } finally {
      await database.release();
    }
  });

  it('lists and sends what each real receipt bills as a closed set, with its records newest first', async () => {
    const database = Database.acquire({ kind: 'sqlite', path: ':memory:' });
    const bills = (charges) =>
      charges
        .filter(({ billable }) => billable)
        .map(({ id, energyWh }) => `${id} ${energyWh}`)
        .sort();
    let count = 0;
    try {
      for (const file of json('tps')
        .map((one) => one.file)
        .filter((name) => name?.endsWith('.xml'))) {
        const records = await readTps(read('tps', file));
        if (records.some(({ reason }) => reason)) continue;
        await emptyLedger(database);
        const sent = await ledgerOn(database).add(...records.toReversed());
        const expected = bills(verifyCharges(records));
        assert.deepEqual(
          [bills(await usesOf(database).ask({ query: 'charges' })), bills(sent)],
          [expected, expected],
          file,
        );
        count += expected.length;
      }
      assert.ok(count > 10);
    } finally {
      await database.release();
    }
  }).timeout(60_000);
});
