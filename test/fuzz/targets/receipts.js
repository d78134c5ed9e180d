const assert = require('node:assert/strict');
const lib = require('../../../dist/lib');
const { withSignedBytes } = require('../../../dist/lib/receipts/audit');
const { writeChargy } = require('../../../dist/lib/receipts/wrappers/chargy/write');
const { signedBytes } = require('../../../dist/lib/receipts/formats/bsm/signed-bytes');
const { hex } = require('../../support/links');
const { alfenLine, editableOf, signatureOnly } = require('../../support/receipts');
const { BSM_KEY, SNAPSHOTS } = require('../../support/seeds');
const { ocmf, signer, signText, verifiedSnapshot } = require('../../support/signing');
const { accepted } = require('../../support/streams');
const { mutate } = require('../random');
const { assertWellFormed } = require('../checks');

/** Also bills and writes them, since those read the same hostile content again. */
function assertSurvivesBilling(records) {
  for (const { billable, energyWh, reasons } of lib.verifyCharges(assertWellFormed(records))) {
    assert.deepEqual([energyWh !== null, reasons.length === 0], [billable, billable]);
    if (billable) assert.match(energyWh, /^\d+(\.\d+)?$/);
  }
  return records.some(({ signature }) => signature.status === 'valid');
}

const said = ({ id, meterId, time, readings }) => ({ id, meterId, time, readings });

function assertNothingAltered(records, originals) {
  for (const record of records.filter(({ signature }) => signature.status === 'valid')) {
    assert.deepEqual(said(record), said(originals.find(({ id }) => id === record.id) ?? {}));
  }
  return assertSurvivesBilling(records);
}

const REAL_SNAPSHOTS = lib.verifyBsm(Object.values(SNAPSHOTS), { publicKey: BSM_KEY });

module.exports = {
  'OCMF behind a valid signature'(random, { records }) {
    const { raw } = random.pick(records.filter((record) => record.raw.startsWith('OCMF|')));
    const payload = mutate(Buffer.from(raw.slice(5, raw.lastIndexOf('|'))), random).toString();
    return assertSurvivesBilling(
      lib.verifyOcmf(`${ocmf()}\n${signText(payload)}`, { publicKey: signer.publicKey }).slice(1),
    );
  },

  'signed blocks and their signatures'(random, { records }) {
    const record = random.pick(records);
    const { bytes, rebuild } = editableOf(record);
    return assertNothingAltered(lib.verifyOcmf({ ...record, raw: rebuild(mutate(bytes, random)) }), records);
  },

  'EDL40 and Alfen blocks behind a valid signature'(random) {
    const make = random.pick([alfenLine, signatureOnly]);
    const texts = [make(0), make(1, (block) => Buffer.concat([mutate(block, random)], block.length))];
    const contexts = ['Transaction.Begin', 'Transaction.End'];
    const records = lib.verifyOcmf(
      texts.map((raw, index) => ({ format: 'unknown', raw, hints: { context: contexts[index] } })),
    );
    return assertSurvivesBilling(records) && records[1].signature.status === 'valid';
  },

  'DER in keys and signatures'(random, { records }) {
    const record = random.pick(records);
    const publicKey = mutate(hex(record.signature.publicKey), random);
    const raw = record.raw.replace(/(?<="SD" ?: ?")\w+/, (der) => mutate(hex(der), random).toString('hex'));
    return assertNothingAltered(
      [...lib.verifyOcmf(record, { publicKey }), ...lib.verifyOcmf({ ...record, raw })],
      records,
    );
  },

  async 'whole files'(random, { files }) {
    const { bytes, publicKey } = random.pick(files);
    return assertNothingAltered(
      await lib.readTps(mutate(bytes, random), { publicKey }),
      await lib.readTps(bytes, { publicKey }),
    );
  },

  'BSM registers and Chargy JSON'(random) {
    const original = random.below(2)
      ? hex(random.pick(REAL_SNAPSHOTS).raw)
      : Buffer.from(writeChargy(REAL_SNAPSHOTS).replace(/\n */g, ''));
    const records = lib.verifyBsm(mutate(original, random), { publicKey: BSM_KEY }).map(withSignedBytes);
    assertNothingAltered(accepted(records), REAL_SNAPSHOTS);
    return assertSurvivesBilling(records);
  },

  'BSM registers behind a valid signature'(random) {
    const registers = Buffer.concat([mutate(hex(verifiedSnapshot({ Typ: 4 }).raw).subarray(0, 404), random)], 404);
    const signature = signer.sign(signedBytes(registers));
    const signed = Buffer.concat([registers, Buffer.of(0, 48, 0, signature.length), signature], 504);
    return assertSurvivesBilling([
      verifiedSnapshot({ Typ: 3, RCnt: 22110 }),
      ...lib.verifyBsm(signed, { publicKey: signer.publicKey }),
    ]);
  },
};
