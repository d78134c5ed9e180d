const assert = require('node:assert/strict');
const { buildTps, readTps, verifyCharges, verifyOcmf } = require('../../dist/lib');
const { verifyDocumentInSlices } = require('../../dist/lib/trust/documents');
const { tpsDocument } = require('../../dist/lib/receipts/read');
const corpus = require('../support/corpus');
const { brief, codes, reasons, timeless } = require('../support/streams');

const verdicts = (records) => records.map(({ id, signature, reason }) => [id, signature.status, reason?.code]);
const bills = (charges) => charges.map(({ id, billable, energyWh }) => [id, billable, energyWh]);

function assertExpected(records, expect, options) {
  assert.deepEqual(
    records.map(({ format, signature }) => [format, signature.status]),
    expect.records.map(({ format, signature }) => [format, signature]),
  );
  expect.records.forEach(({ meterId, readings }, index) => {
    if (meterId) assert.equal(records[index].meterId, meterId);
    if (readings)
      assert.deepEqual(
        brief(records[index].readings),
        readings.map((one) => ({ obis: null, ...one })),
      );
  });
  assert.deepEqual(JSON.parse(JSON.stringify(records)), records);
  if (!expect.transactions) return;
  assert.deepEqual(
    verifyCharges(records, options).map(({ billable, energyWh }) => [billable, energyWh]),
    expect.transactions.map(({ ok, energyWh }) => [ok, energyWh ?? null]),
  );
}

corpus.describeCorpus('OCMF', () => {
  for (const { id, file, publicKey, expect } of corpus.json('ocmf')) {
    it(`judges ${id}`, () => assertExpected(verifyOcmf(corpus.read('ocmf', file), { publicKey }), expect));
  }
});

corpus.describeCorpus('Transparenzsoftware files', () => {
  const read = (file, options) => readTps(corpus.read('tps', file), options);

  for (const { id, file, publicKey, expect } of corpus.json('tps')) {
    // An envelope is billable only where the user accepts its weak proof.
    const minProof = id.includes('rsa') ? 'checksum' : undefined;
    if (expect.error) {
      it(`refuses ${id}`, async () => {
        assert.match(reasons(await read(file)).join(), /^(unknown-root|xml-malformed)$/);
      });
      continue;
    }

    it(`judges ${id}`, async () => assertExpected(await read(file, { publicKey, minProof }), expect, { minProof }));

    it(`gives ${id} the same verdicts through unpack, and from the stored evidence`, async () => {
      const records = await read(file, { publicKey });
      const unpacked = await verifyDocumentInSlices(
        tpsDocument(corpus.read('tps', file), {}),
        {},
        { skipVerifying: true },
      );
      for (const { values } of unpacked) assert.deepEqual(values, {});
      assert.deepEqual(verdicts(verifyOcmf(unpacked, { publicKey })), verdicts(records));
      const valid = records.filter(({ signature }) => signature.status === 'valid');
      for (const { format, raw, signature, readings } of valid) {
        const [again] = verifyOcmf({ format, raw, signature: { publicKey: signature.publicKey } });
        assert.deepEqual([again.signature.status, again.readings], ['valid', readings]);
      }
    });

    if (expect.records.every(({ signature }) => signature === 'valid')) {
      it(`writes ${id} into a container that bills the same`, async () => {
        const records = await read(file, { publicKey });
        assert.deepEqual(bills(verifyCharges(await readTps(buildTps(records)))), bills(verifyCharges(records)));
      });

      it(`reads ${id} the same however it was saved`, async () => {
        const text = corpus.read('tps', file).toString().replace('\ufeff', '');
        const clean = timeless(await readTps(text, { publicKey }));
        for (const saved of [
          `\ufeff${text}`,
          `\n\n  ${text}`,
          text.replace(/\r?\n/g, '\r\n'),
          Buffer.from(`\ufeff${text}`, 'utf16le'),
          Buffer.from(text, 'utf16le').swap16(),
          Buffer.from(text, 'latin1'),
          text.replace(/<(\/?)(values?|signedData|publicKey)\b/g, '<$1t:$2'),
        ]) {
          assert.deepEqual(timeless(await readTps(saved, { publicKey })), clean);
        }
      });
    }
  }

  for (const [file, code] of [
    ['alfen-two-sessions-mixed.xml', 'charges-differ'],
    ['alfen-start-twice.xml', 'missing-end'],
    ['edl40-emh-p256.xml', 'users-differ'],
    ['ocmf-bsm-meter-error.xml', 'meter-fault'],
    ['ocmf-htb-secp192k1.xml', 'counter-repeated'],
    ['pcdf-not-billable.pcdf', 'marked-unbillable'],
    ['isa-update.xml', 'missing-end'],
  ]) {
    it(`names ${code} for ${file}`, async () => {
      const [charge] = verifyCharges(await read(file));
      assert.ok(codes(charge.reasons).includes(code), codes(charge.reasons).join());
    });
  }

  for (const [file, key] of [
    ['ocmf-keba-ok.xml', /^3059\w{178}$/],
    ['alfen-ok.xml', /^0[23]\w{48}$/],
    ['edl40-easymeter-1.xml', /^0d4dbf\w{90}$/],
    ['isa-end-ok.xml', /^319098\w{122}$/],
    ['mennekes-bare-process.xml', /^ddb6d7\w{90}$/],
    ['sigonly-emh-p192.xml', /^0a85a3\w{90}$/],
    ['pcdf-ok.pcdf', /^04\w{128}$/],
  ]) {
    it(`writes ${file} as plain text, with the key in the form that the Transparenzsoftware takes`, async () => {
      const xml = buildTps(await read(file));
      assert.match(xml, /<signedData format="\w+" encoding="plain">/);
      assert.match(/<publicKey encoding="hex">(\w+)/.exec(xml)[1], key);
    });
  }

  it('warns where unsigned labels made the charge, and only there', async () => {
    const warns = async (file) => codes(verifyCharges(await read(file))[0].warnings).includes('unsigned-grouping');
    assert.deepEqual(
      [await warns('sigonly-emh-p192.xml'), await warns('alfen-intermediates.xml'), await warns('alfen-ok.xml')],
      [true, true, false],
    );
  });

  it('bills two whole charges that are labelled as one pair separately', async () => {
    const charges = verifyCharges(await read('ocmf-ebz-loose-der.xml'));
    assert.deepEqual(
      charges.map(({ energyWh }) => energyWh),
      ['266', '268'],
    );
  });
});
