const assert = require('node:assert/strict');
const { readTps, verifyBsm, verifyCharges } = require('../../dist/lib');
const { writeChargy } = require('../../dist/lib/receipts/wrappers/chargy/write');
const { CURVES } = require('../../dist/lib/crypto/curves');
const { ecdsaVerifier } = require('../../dist/lib/crypto/ecdsa');
const { parsePublicKey } = require('../../dist/lib/crypto/key-forms');
const corpus = require('../support/corpus');
const { codes, flipped, reasons } = require('../support/streams');

corpus.describeCorpus('BSM', () => {
  const cases = corpus.json('bsm');

  for (const { id, publicKey, registers, points, signature, expect } of cases) {
    it(`judges ${id} in every form`, () => {
      const bytes = registers && Buffer.from(registers, 'hex');
      const numbers = bytes && Array.from({ length: 252 }, (_, index) => bytes.readUInt16BE(2 * index));
      const forms = [
        { points, signature },
        { digest: expect.digest, signature },
      ];
      if (bytes) forms.push(registers, bytes, [...bytes], numbers, [64901, 252, ...numbers], bytes.toString('base64'));
      for (const form of forms) {
        const [record] = verifyBsm(form, { publicKey });
        assert.deepEqual([record.signature.status, record.details.digest], [expect.signature, expect.digest]);
        assert.equal(record.reason === undefined, expect.signature === 'valid');
        if (!form.digest) assert.deepEqual({ ...record.details.points, ...points }, record.details.points);
      }
    });
  }

  it('refuses a change to any byte of a snapshot but its unsigned filler', () => {
    const { registers, publicKey, points } = cases.find(({ id }) => id === '21070006-4277-turn-off');
    const bytes = Buffer.from(registers, 'hex');
    for (let at = 0; at < 408 + points.BSig; at++) {
      const isNSig = at === 404 || at === 405;
      if (!isNSig) assert.ok(verifyBsm(flipped(bytes, at), { publicKey })[0].reason, `byte ${at}`);
    }
  });

  for (const { file, format, expect } of corpus.json('bsm', 'files.json')) {
    it(`judges ${file}`, async () => {
      const content = corpus.read('bsm', file);
      const records = format === 'chargy-json' ? verifyBsm(content) : await readTps(content);
      assert.deepEqual(
        records.map(({ signature }) => signature.status),
        expect.signatures,
      );
      assert.deepEqual(
        verifyCharges(records).map(({ billable }) => billable),
        [expect.record === 'valid'],
      );
      if (expect.signatures.every((status) => status === 'valid')) {
        assert.deepEqual(
          [...new Set(reasons(records))],
          (expect.mismatch ?? []).map((name) => `${name}-mismatch`),
        );
        assert.deepEqual(reasons(verifyBsm(records)), reasons(records));
      }
      assert.equal(codes(records[0].warnings).includes('controller-version'), Boolean(expect.warning));
    });
  }

  it("writes the vendor's Chargy entries again, and gives snapshots and their OCMF one charge id", async () => {
    const vendor = corpus.json('bsm', 'files/vendor-ev-charging-chargy.json');
    const records = verifyBsm(vendor);
    const core = (document) =>
      JSON.parse(JSON.stringify(document.signedMeterValues), (name, value) =>
        /^(displayedFormat|valueEncoding|meterInfo)$/.test(name) ? undefined : value,
      );
    assert.deepEqual(core(JSON.parse(writeChargy(records))), core(vendor));
    const fromXml = verifyCharges(await readTps(corpus.read('bsm', 'files/vendor-ev-charging-ocmf.xml')));
    assert.equal(verifyCharges(records)[0].id, fromXml[0].id);
  });

  it('verifies the one real signature over values that are not available', () => {
    const { message, signature, publicKey } = corpus.json('bsm', 'prototype-layout.json');
    const verifier = ecdsaVerifier(CURVES.secp256r1, Buffer.from(message, 'hex'), Buffer.from(signature, 'hex'));
    assert.ok(verifier.holds(parsePublicKey(publicKey)));
  });
});
