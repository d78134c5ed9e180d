const assert = require('node:assert/strict');
const corpus = require('../support/corpus');
const { deploy, helper } = require('../support/nodes');

corpus.describeCorpus('receipts in pages, wrapped logs and dumps', () => {
  afterEach(() => helper.unload());

  for (const { id, file, node, publicKey, expect } of corpus.json('field-receipts-2')) {
    const bytes = corpus.read('field-receipts-2', file);

    for (const type of ['ocmf-verify', node]) {
      it(`reads ${id} through ${type}, as bytes and as text`, async () => {
        const flow = await deploy({ type });
        for (const payload of [bytes, bytes.toString()]) {
          const { good, bad } = await flow.send({ payload, publicKey });
          assert.deepEqual(bad, []);
          assert.deepEqual(
            good.map(({ meterId }) => meterId),
            Array(expect.valid).fill(expect.meterId),
          );
        }
      });
    }

    it(`bills ${id}`, async () => {
      const { good } = await (await deploy({ type: node, action: 'charges' })).send({ payload: bytes, publicKey });
      assert.deepEqual(good.map(({ energyWh }) => energyWh).sort(), expect.chargesWh.toSorted());
      assert.ok(good.every(({ warnings }) => warnings.every(({ code }) => !code.startsWith('invoice'))));
    });
  }
});
