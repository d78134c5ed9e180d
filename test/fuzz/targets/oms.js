const assert = require('node:assert/strict');
const lib = require('../../../dist/lib');
const { DEMO_KEY: key } = require('../../../dist/lib/sim/dlms-meter');
const { inFormatA } = require('../../../dist/lib/sim/oms-encoder');
const links = require('../../support/links');
const { accepted } = require('../../support/streams');
const { mutate } = require('../random');
const { assertSameHoweverCut, assertWellFormed } = require('../checks');

const { compactLayer, fromIm871a, hex, inFormatB, inSession, omsFrame, radio, rtl433Event, rtlWmbusLine, wiredReply } =
  links;

const OMS_RECORDS = hex(
  '066d1f0cc8c11700 040300720a00 04833c84f90100 8410fb82731e760500 042b00000000 04ab3c75000000 0483ff0414000000',
);

/** Every coding, a unit in words, chains of extensions, and a maker's block. */
const MIXED_RECORDS = hex(
  '0e0412907856341205 2b9a196643 0dfd0c03434241 0d833cc23412 027c0248520500 8c80109374 01000000 046d1e82593a 02fdc8fc01fd08 07fb090100000000000000 1f0102',
);

const recordsFor = (random) => mutate(random.pick([OMS_RECORDS, MIXED_RECORDS]), random).subarray(0, 100);

function decodeEach(messages, options) {
  const decoder = lib.createMbusDecoder(options);
  return assertWellFormed(messages.flatMap((message) => decoder.push(message)));
}

module.exports = {
  'OMS behind checksum and cipher'(random) {
    const frame = omsFrame(mutate(OMS_RECORDS, random).subarray(0, 200), key, random.pick([5, 5, 5, 0, 7]));
    return accepted(assertWellFormed(lib.createMbusDecoder({ key }).push(frame))).length > 0;
  },

  'M-Bus records of every medium, behind each security mode'(random) {
    const mode = random.pick([0, 5, 7]);
    const frame = radio(recordsFor(random), { key, mode, type: random.pick([2, 3, 4, 7, 8]) });
    const records = decodeEach([inFormatA(frame)], { key: mode === 0 ? null : key });
    assert.equal(records.length, 1);
    return accepted(records).length > 0;
  },

  'Radio headers behind their CRCs'(random) {
    const good = radio(OMS_RECORDS, { key, mode: 7 });
    const frame = Buffer.from(random.below(3) ? mutate(good, random).subarray(0, 124) : good);
    // Maker, version and device type, which the MAC leaves out.
    frame[random.pick([2, 3, 8, 9])] = random.below(256);
    frame[0] = frame.length - 1;
    const wrap = random.pick([inFormatA, inFormatB, fromIm871a, rtlWmbusLine, rtl433Event, (bare) => bare]);
    const [{ readings }] = decodeEach([good], { key });
    const records = accepted(decodeEach([wrap(frame)], { key }));
    for (const record of records)
      assert.deepEqual(
        [record.proof, record.readings.map(({ value }) => Math.abs(value))],
        ['tag', readings.map(({ value }) => value)],
      );
    return records.length > 0;
  },

  'Full and compact frames behind the counter mode'(random) {
    const compact = compactLayer([
      ['0403', '03000000'],
      ['0dfd0c', '024142'],
    ]);
    const layers = [
      hex('78 0403 01000000 0dfd0c 0141'),
      Buffer.of(0x78, ...recordsFor(random)),
      mutate(compact, random).subarray(0, 200),
      compact,
    ];
    const records = decodeEach(
      layers.map((layer) => inSession(layer, { key })),
      { key },
    );
    assert.deepEqual(records.at(-1).values, { energyImport: 3 });
    return true;
  },

  'iM871A and wired streams'(random) {
    const wrap = random.pick([
      (records) => fromIm871a(radio(records)),
      (records) => wiredReply(records.toString('hex')),
    ]);
    const [first, second] = [wrap(recordsFor(random)), wrap(OMS_RECORDS)];
    return (
      accepted(
        assertSameHoweverCut(lib.createMbusDecoder, Buffer.concat([first, mutate(second, random), second]), random),
      ).length > 0
    );
  },

  "Receivers' text"(random) {
    const frame = radio(OMS_RECORDS, { key, mode: 7 });
    const lines = [rtlWmbusLine(frame), JSON.stringify(rtl433Event(frame)), `telegram=|${frame.toString('hex')}|+1`];
    const spoilt = mutate(Buffer.from(random.pick(lines)), random).toString('latin1');
    const records = decodeEach([lines[0], '\n', spoilt, `\n${random.pick(lines)}\n`], { key });
    assert.equal(records.at(-1).proof, 'tag');
    return true;
  },
};
