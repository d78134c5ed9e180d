const assert = require('node:assert/strict');
const { createKeyStore, readTps, verifyOcmf } = require('../../dist/lib');
const corpus = require('../support/corpus');
const { editableOf } = require('../support/receipts');
const { flipped } = require('../support/streams');

const FILES = [
  'alfen-ok.xml',
  'edl40-easymeter-1.xml',
  'edl40-emh-p256.xml',
  'isa-end-ok.xml',
  'sigonly-emh-p192.xml',
  'sigonly-emh-p256.xml',
  'mennekes-billing-own-ident-time.xml',
  'pcdf-ok.pcdf',
  'ocmf-rsa-sealed.xml',
  'ocmf-ebz-loose-der.xml',
];

corpus.describeCorpus('signed content', () => {
  for (const file of FILES) {
    it(`accepts no change to one byte of ${file} that alters what the record says`, async () => {
      const [record] = await readTps(corpus.read('tps', file));
      const { bytes, rebuild } = editableOf(record);
      const said = ({ id, meterId, time, readings, details }) => ({ id, meterId, time, readings, details });
      let refused = 0;
      for (let at = 0; at < bytes.length; at++) {
        const [changed] = verifyOcmf({ ...record, raw: rebuild(flipped(bytes, at, at % 3)) });
        if (changed.signature.status === 'valid') assert.deepEqual(said(changed), said(record), `byte ${at}`);
        else refused++;
      }
      assert.ok(refused >= 82, `only ${refused} changes were refused`);
    });
  }

  it('opens an RSA envelope under a pinned key, and pins by the number on the nameplate', async () => {
    for (const [file, meterId, proof, reason] of [
      ['ocmf-rsa-sealed.xml', '16913115', 'checksum', 'proof-too-weak'],
      ['edl40-easymeter-1.xml', '1 ESY11 6012 3456', 'pinned-signature'],
    ]) {
      const xml = corpus.read('tps', file).toString();
      const [{ signature }] = await readTps(xml);
      const keys = createKeyStore({ entries: [{ meterId, publicKey: signature.publicKey }] });
      const [record] = await readTps(xml.replace(/<publicKey[^]*<\/publicKey>/, ''), { keys });
      assert.deepEqual(
        [record.proof, record.reason?.code, record.signature.status, record.signature.keySource],
        [proof, reason, 'valid', 'pinned'],
      );
    }
  });
});
