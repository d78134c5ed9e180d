const assert = require('node:assert/strict');
const { verifyCharges, verifyOcmf } = require('../../dist/lib');
const { buildReceiptFile } = require('../../dist/lib/outputs/receipts/receipt-file');
const corpus = require('../support/corpus');
const { zip } = require('../support/wrappers');

/** The RSA envelope is billable only where a checksum is accepted as proof. */
const minProof = 'checksum';
const billed = (input, publicKey) =>
  verifyCharges(verifyOcmf(input, { publicKey, minProof }), { minProof }).filter(({ billable }) => billable);
const energies = (charges) => charges.map(({ energyWh }) => energyWh).sort();

corpus.describeCorpus('the receipt of each billable charge', () => {
  for (const folder of ['tps', 'ocmf', 'field-receipts', 'field-receipts-2']) {
    it(`bills the same, alone and in a ZIP, for all of ${folder}`, () => {
      let count = 0;
      for (const { id, file, publicKey } of corpus.json(folder)) {
        const charges = billed(corpus.read(folder, file), publicKey);
        const files = charges.map((charge) => buildReceiptFile(JSON.parse(JSON.stringify(charge))));
        assert.deepEqual(energies(files.flatMap(({ content }) => billed(content))), energies(charges), id);
        if (charges.length === 0) continue;
        const archive = zip(Object.fromEntries(files.map(({ name, content }) => [name, content])));
        assert.deepEqual(energies(billed(archive)), energies(charges), id);
        assert.deepEqual(
          verifyOcmf(archive, { minProof }).flatMap(({ reason }) => reason ?? []),
          [],
          id,
        );
        count += charges.length;
      }
      assert.ok(count >= 5);
    });
  }
});
