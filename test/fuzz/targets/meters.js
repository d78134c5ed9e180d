const assert = require('node:assert/strict');
const lib = require('../../../dist/lib');
const { crc16Arc } = require('../../../dist/lib/core/checksums');
const { cipheredApdu, mbusFrames } = require('../../../dist/lib/sim/dlms-encoder');
const { DEMO_KEY: key } = require('../../../dist/lib/sim/dlms-meter');
const { simulateIec } = require('../../../dist/lib/sim/iec-meter');
const { AMIS_POLL, hdlcFrame, withLlc } = require('../../support/links');
const { withSmlCrcs } = require('../../support/receipts');
const { accepted, readout } = require('../../support/streams');
const { mutate } = require('../random');
const { assertSameHoweverCut, assertWellFormed } = require('../checks');

const ciphered = (plaintext, securityByte) =>
  cipheredApdu(plaintext, { systemTitle: Buffer.from('ABC12345'), counter: 1, securityByte, key });

function withDsmrCrc(text) {
  const end = text.lastIndexOf('!') + 1;
  if (text[0] !== 0x2f || end === 0) return text;
  return Buffer.concat([text.subarray(0, end), Buffer.from(crc16Arc(text, 0, end).toString(16).padStart(4, '0'))]);
}

const SOUND_TEXT = simulateIec(1).next(undefined, Date.UTC(2026, 5, 1));

const DUMPS = [
  (bytes) => JSON.stringify(bytes),
  (bytes) =>
    bytes
      .toString('hex')
      .replace(/../g, '$& ')
      .replace(/.{1,48}/g, '12:00:00.000 : $&\n'),
  (bytes) =>
    bytes.toString('hex').replace(/.{1,32}/g, (row, at) => `${(at / 2).toString(16).padStart(8, '0')}  ${row}\n*\n`),
];

module.exports = {
  'Text stream'(random, { textTelegrams }) {
    const damaged = [0, 1].map(() => mutate(random.pick(textTelegrams), random));
    const records = assertSameHoweverCut(lib.createIecDecoder, Buffer.concat([...damaged, SOUND_TEXT]), random);
    assert.equal(records.at(-1).raw, SOUND_TEXT.toString().trim());
    return accepted(records).length > 1;
  },

  'Text behind its checksums'(random, { textTelegrams }) {
    const text = mutate(random.pick(textTelegrams), random);
    const wire = random.below(2) ? withDsmrCrc(text) : readout([text.toString('latin1').replace(/^.*\s+|!.*/g, '')]);
    const timeZone = random.pick(['', '+01:00']);
    return accepted(assertWellFormed(lib.createIecDecoder({ timeZone }).push(wire))).length > 0;
  },

  'Dumps of SML'(random, { smlFrames }) {
    const frame = random.pick(smlFrames);
    const text = mutate(Buffer.from(random.pick(DUMPS)(frame)), random);
    const decoder = lib.createSmlDecoder();
    const records = assertWellFormed(decoder.push(random.below(2) ? text : text.toString('latin1')));
    assert.equal(decoder.push(frame).at(-1).raw, frame.toString('hex'));
    return records.some(({ reason }) => !reason || reason.code === 'bad-checksum');
  },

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
};
