// Each target makes one case and checks it. It returns true if the case got past the checksum or signature.
const assert = require('node:assert/strict');
const lib = require('../../dist/lib');
const { withSignedBytes } = require('../../dist/lib/receipts/audit');
const { writeChargy } = require('../../dist/lib/receipts/wrappers/chargy/write');
const { signedBytes } = require('../../dist/lib/receipts/formats/bsm/signed-bytes');
const { crc16Arc } = require('../../dist/lib/core/checksums');
const { cipheredApdu, mbusFrames } = require('../../dist/lib/sim/dlms-encoder');
const { DEMO_KEY: key } = require('../../dist/lib/sim/dlms-meter');
const { AMIS_POLL, hdlcFrame, hex, omsFrame, withLlc } = require('../support/links');
const { alfenLine, editableOf, signatureOnly, withSmlCrcs } = require('../support/receipts');
const { BSM_KEY, SNAPSHOTS } = require('../support/seeds');
const { ocmf, signer, signText, verifiedSnapshot } = require('../support/signing');
const { accepted, timeless } = require('../support/streams');
const { mutate } = require('./random');

function assertWellFormed(records) {
  assert.deepEqual(JSON.parse(JSON.stringify(records)), records);
  for (const { id, reason, values, readings, proof } of records) {
    assert.match(id, /^[0-9a-f]{64}$/);
    if (reason) assert.deepEqual(values, {});
    else assert.notEqual(proof, 'none');
    for (const { exact } of readings) assert.match(exact, /^-?(0|[1-9]\d*)(\.\d+)?$/);
  }
  return records;
}

/** Also bills and writes them, since those read the same hostile content again. */
function assertSurvivesBilling(records) {
  for (const { billable, energyWh, reasons } of lib.verifyCharges(assertWellFormed(records))) {
    assert.deepEqual([energyWh !== null, reasons.length === 0], [billable, billable]);
    if (billable) assert.match(energyWh, /^\d+(\.\d+)?$/);
  }
  return records.some(({ signature }) => signature.status === 'valid');
}

function assertSameHoweverCut(createDecoder, stream, { below, pick }) {
  const whole = assertWellFormed(createDecoder().push(stream));
  const [decoder, pieces, longest] = [createDecoder(), [], pick([1, 5, 300])];
  for (let at = 0; at < stream.length;) pieces.push(...decoder.push(stream.subarray(at, (at += 1 + below(longest)))));
  assert.deepEqual(timeless(pieces), timeless(whole));
  return whole;
}

const said = ({ id, meterId, time, readings }) => ({ id, meterId, time, readings });

function assertNothingAltered(records, originals) {
  for (const record of records.filter(({ signature }) => signature.status === 'valid')) {
    assert.deepEqual(said(record), said(originals.find(({ id }) => id === record.id) ?? {}));
  }
  return assertSurvivesBilling(records);
}

const REAL_SNAPSHOTS = lib.verifyBsm(Object.values(SNAPSHOTS), { publicKey: BSM_KEY });
const OMS_RECORDS = hex(
  '066d1f0cc8c11700 040300720a00 04833c84f90100 8410fb82731e760500 042b00000000 04ab3c75000000 0483ff0414000000',
);
const ciphered = (plaintext, securityByte) =>
  cipheredApdu(plaintext, { systemTitle: Buffer.from('ABC12345'), counter: 1, securityByte, key });

function withDsmrCrc(text) {
  const end = text.lastIndexOf('!') + 1;
  if (text[0] !== 0x2f || end === 0) return text;
  return Buffer.concat([text.subarray(0, end), Buffer.from(crc16Arc(text, 0, end).toString(16).padStart(4, '0'))]);
}

module.exports = {
  'SML stream'(random, { smlFrames }) {
    const frame = random.pick(smlFrames);
    const stream = Buffer.concat([mutate(frame, random), mutate(frame, random), frame]);
    assert.equal(assertSameHoweverCut(lib.createSmlDecoder, stream, random).at(-1).raw, frame.toString('hex'));
    return true;
  },

  'SML behind its CRCs'(random, { smlFrames }) {
    const records = assertSameHoweverCut(
      lib.createSmlDecoder,
      withSmlCrcs(mutate(random.pick(smlFrames), random)),
      random,
    );
    return records.some(({ reason }) => !reason || reason.code === 'sml-malformed');
  },

  'M-Bus, HDLC and bare streams'(random, { captures }) {
    const [{ wire, ...keys }, other] = [random.pick(captures), random.pick(captures)];
    const stream = Buffer.concat([mutate(wire, random), mutate(other.wire, random), AMIS_POLL, wire]);
    return accepted(assertSameHoweverCut(() => lib.createMbusDecoder(keys), stream, random)).length > 0;
  },

  'A-XDR and DSMR behind checksum and cipher'(random, { plaintexts }) {
    const plaintext = withDsmrCrc(mutate(random.pick(plaintexts), random));
    const apdu = random.pick([
      () => plaintext,
      () => ciphered(plaintext, 0x20),
      () => mutate(ciphered(plaintext, 0x30), random),
    ])();
    const wire = random.below(2) ? Buffer.concat(mbusFrames(apdu)) : hdlcFrame(withLlc(apdu.subarray(0, 2000)));
    const options = { key, profile: random.pick(['', 'lg-e450']), timeZone: random.pick(['', '+01:00']) };
    return accepted(assertWellFormed(lib.createMbusDecoder(options).push(wire))).length > 0;
  },

  'HDLC segments and blocks behind their checksums'(random, { plaintexts }) {
    const apdu = random.pick(plaintexts).subarray(0, 240);
    const blocks = [0, 1].map((index) =>
      Buffer.concat([
        Buffer.of(0xe0, index << 7, 0, index + 1, 0, 0, apdu.subarray(120 * index).subarray(0, 120).length),
        apdu.subarray(120 * index).subarray(0, 120),
      ]),
    );
    const frames = Array.from({ length: 5 }, (_, index) => {
      const info = index % 2 ? blocks[1] : withLlc(blocks[0]);
      return hdlcFrame(random.below(3) ? info : mutate(info, random), random.below(6) === 0);
    });
    return accepted(assertSameHoweverCut(lib.createMbusDecoder, Buffer.concat(frames), random)).length > 0;
  },

  'OMS behind checksum and cipher'(random) {
    const frame = omsFrame(mutate(OMS_RECORDS, random).subarray(0, 200), key, random.pick([5, 5, 5, 0, 7]));
    return accepted(assertWellFormed(lib.createMbusDecoder({ key }).push(frame))).length > 0;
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
