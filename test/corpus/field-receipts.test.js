const assert = require('node:assert/strict');
const { buildTps, readTps, verifyCharges } = require('../../dist/lib');
const corpus = require('../support/corpus');
const { deploy, helper } = require('../support/nodes');

const billed = (charges) => charges.flatMap(({ energyWh }) => energyWh ?? []).sort();

corpus.describeCorpus('receipts as people get them', () => {
  afterEach(() => helper.unload());

  for (const { id, file, publicKey, expect } of corpus.json('field-receipts')) {
    const payload = corpus.read('field-receipts', file);

    for (const type of ['ocmf-verify', 'tps-xml']) {
      it(`reads ${id} through ${type}`, async () => {
        const { good } = await (await deploy({ type })).send({ payload, publicKey });
        assert.equal(good.length, expect.valid);
        if (expect.meterId) for (const { meterId } of good) assert.equal(meterId, expect.meterId);
      });
    }

    it(`bills ${id}, also once it is written again`, async () => {
      const records = await readTps(payload, { publicKey });
      const charges = verifyCharges(records);
      assert.deepEqual(billed(charges), expect.chargesWh.toSorted());
      if (expect.charges) assert.equal(charges.length, expect.charges);
      assert.ok(charges.every(({ warnings }) => warnings.every(({ code }) => code !== 'invoice-differs')));
      assert.deepEqual(billed(verifyCharges(await readTps(buildTps(records)))), billed(charges));
    });
  }
});
