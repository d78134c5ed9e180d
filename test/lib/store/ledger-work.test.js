const assert = require('node:assert/strict');
const { WORKLOADS, measureWork } = require('../../support/ledger-work');

describe("the ledger's work", function () {
  this.timeout(60_000);

  // Reading all earlier records for each new one would come to half their number.
  for (const [title, count, most] of [
    ['one charge, shuffled', 200, 40],
    ['one charge with ever later ends', 200, 40],
    ['many charges under a clock stuck in 1970', 80, 12],
  ]) {
    it(`does not grow with the earlier records of ${title}, and each Wh leaves once`, async () => {
      const [records, owedWh] = WORKLOADS[title](count);
      const { rows, wh } = await measureWork(records);
      assert.equal(wh, owedWh);
      assert.ok(rows < most * count, `${rows} rows`);
    });
  }
});
