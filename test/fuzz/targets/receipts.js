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
const { WRAPPERS, ocmfPair, pdf, tar, zip } = require('../../support/wrappers');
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

const CHARGES = [
  [ocmfPair(), signer.publicKey],
  [[alfenLine(0), alfenLine(1)]],
  [[signatureOnly(0), signatureOnly(1)]],
];
const GENUINE = CHARGES.flatMap(([texts, publicKey]) => lib.verifyOcmf(texts, { publicKey }));
const WRAPPED = Object.values(WRAPPERS)
  .flatMap((wrap) => CHARGES.map((charge) => wrap(...charge)))
  .map((input) => Buffer.from(typeof input === 'string' || Buffer.isBuffer(input) ? input : JSON.stringify(input)));
const PACKERS = [
  (bytes) => bytes,
  (bytes) => bytes,
  (bytes) => zip({ bytes }),
  (bytes) => tar({ bytes }),
  (bytes) => pdf([bytes]),
];

module.exports = {
  'wrappers, also behind valid checksums'(random) {
    const records = lib.verifyOcmf(random.pick(PACKERS)(mutate(random.pick(WRAPPED), random)));
    assert.notEqual(records.length, 0);
    return assertNothingAltered(records, GENUINE);
  },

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

  'EMH entries of chargeIT JSON'(random) {
    const timestampLocal = { timestamp: 1_700_000_000, localOffset: 60, seasonOffset: 0 };
    const entry = {
      meterInfo: { meterId: '0901454D480000000001', publicKey: GENUINE.at(-1).signature.publicKey.slice(-96) },
      contract: { id: 'CARD', timestampLocal },
      measurementId: '0000001A',
      measurand: { id: '0100011100FF' },
      measuredValue: { timestampLocal, value: '5', scale: -1, unitEncoded: 30 },
      additionalInfo: { indexes: { timer: 1, logBook: '0004' }, status: '88' },
      signature: '11'.repeat(48),
    };
    const records = lib.verifyOcmf(mutate(Buffer.from(JSON.stringify({ signedMeterValues: [entry] })), random));
    assertNothingAltered(records, []);
    return records[0].signature.status === 'invalid';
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
