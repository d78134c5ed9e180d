const assert = require('node:assert/strict');
const { createSmlDecoder } = require('../../../dist/lib');
const { simulateDlms } = require('../../../dist/lib/sim/dlms-meter');
const {
  absent,
  entry,
  list,
  octets,
  signed,
  smlFrame,
  transportFrame,
  unsigned,
} = require('../../../dist/lib/sim/sml-encoder');
const { simulateSml } = require('../../../dist/lib/sim/sml-meter');
const { accepted, assertSurvivesDamage, codes, feed, reasons } = require('../../support/streams');

const hex = (text) => Buffer.from(text, 'hex');
const SERVER_ID = hex('0901454d480000abd62a');
const energy = (code, status) => entry(`1-0:${code}`, unsigned(12345, 4), { unit: 30, status });
const watts = (code, value, width = 4) => entry(`1-0:${code}`, signed(value, width), { unit: 27 });
const decode = (entries, { time = absent, serverId = SERVER_ID } = {}) =>
  createSmlDecoder().push(smlFrame(serverId, time, entries))[0];

// Fixed, since one damaged telegram in many thousands has a right checksum by chance.
const TIME = Date.UTC(2026, 5, 1);

describe('SML', () => {
  const telegram = simulateSml(1).next(undefined, TIME);

  it('survives damage at every position', () => assertSurvivesDamage(createSmlDecoder, telegram));

  it('takes joining at any position as no error', () => {
    for (let at = 1; at < telegram.length; at++) {
      const records = feed(createSmlDecoder(), Buffer.concat([telegram.subarray(at), telegram]));
      assert.deepEqual([records.length, reasons(records)], [1, []]);
    }
  });

  it('undoes escapes on and off the grid, also around what looks like a mark', () => {
    for (const content of ['1b1b1b1b', '1b1b1b1b01010101', '1b1b1b1b1a000000']) {
      for (const data of [0, 1, 2, 3].map((shift) => '80'.repeat(shift) + content)) {
        const frame = smlFrame(SERVER_ID, absent, [entry('1-0:96.1.0', octets(hex(data))), energy('1.8.0')]);
        // A mark that stands in the data unescaped cannot be told from a real one.
        if (content.length > 8 && !frame.includes(Buffer.alloc(8, 0x1b))) continue;
        for (const size of [1, 1000])
          assert.equal(feed(createSmlDecoder(), frame, size)[0].details.strings['1-0:96.1.0*255'], data);
      }
    }
  });

  it('reads an integer beyond 2^53 exactly, and skips an absent value', () => {
    const { readings } = decode([
      entry('1-0:1.8.0', hex('69ffffffffffffffff'), { unit: 30, scaler: -4 }),
      entry('1-0:2.8.0', absent),
    ]);
    assert.deepEqual(
      readings.map(({ exact }) => exact),
      ['1844674407370955.1615'],
    );
  });

  it('reads every form of time, and takes a seconds counter for no date', () => {
    const timeOf = (time) => decode([energy('1.8.0')], { time }).time;
    const seconds = unsigned(1_700_000_000, 4);
    assert.equal(timeOf(list(unsigned(1, 1), seconds)), null);
    assert.equal(timeOf(seconds), null);
    assert.equal(timeOf(list(unsigned(2, 1), seconds)), '2023-11-14T22:13:20Z');
    assert.equal(
      timeOf(list(unsigned(3, 1), list(seconds, signed(60, 2), signed(60, 2)))),
      '2023-11-15T00:13:20+02:00',
    );
  });

  it('signs the power whichever registers the meter uses', () => {
    assert.equal(decode([watts('1.7.0', 0), watts('2.7.0', 800)]).values.power, -800);
    assert.equal(decode([energy('1.8.0', 0xa2), watts('15.7.0', 800)]).values.power, -800);
    assert.equal(decode([energy('1.8.0', 0x1c0904), watts('15.7.0', 800)]).values.power, -800);
    assert.equal(decode([energy('1.8.0', 0x1c0104), watts('15.7.0', 800)]).values.power, 800);
    const unknown = decode([energy('1.8.0'), energy('2.8.0'), watts('15.7.0', 800)]);
    assert.deepEqual([unknown.values.power, codes(unknown.warnings)], [undefined, ['direction-unknown']]);
  });

  it("signs a one-way meter's magnitudes by its status", () => {
    const phases = [watts('36.7.0', 500), watts('56.7.0', 75)];
    const valuesAt = (status, power) => decode([energy('1.8.0', status), watts('16.7.0', power), ...phases]).values;
    assert.deepEqual(valuesAt(0x1d1904, 425), { energyImport: 12345, power: -425, powerL1: -500, powerL2: 75 });
    assert.deepEqual(valuesAt(0x1c2104, 425), { energyImport: 12345, power: 425, powerL1: 500, powerL2: -75 });
    assert.deepEqual(valuesAt(0xa2, 425), { energyImport: 12345, power: -425 });
    assert.deepEqual([valuesAt(0x1c0104, 575).power, valuesAt(0x1d1904, -425).power], [575, -425]);
  });

  it('adds up the tariffs of a meter that sends no total', () => {
    const { values, derived } = decode([energy('1.8.1'), energy('1.8.2'), energy('2.8.0'), energy('2.8.1')]);
    assert.deepEqual([values.energyImport, values.energyExport, derived], [24690, 12345, ['energyImport']]);
  });

  it('never takes one direction for the whole power', () => {
    assert.equal(decode([energy('1.8.0', 0xa2), watts('1.7.0', 0), watts('15.7.0', 500)]).values.power, -500);
    assert.equal(decode([energy('1.8.0', 0x82), watts('2.7.0', 0), watts('15.7.0', 500)]).values.power, 500);
    const { values, warnings } = decode([energy('1.8.0', 0xa2), watts('1.7.0', 0)]);
    assert.deepEqual([values.power, codes(warnings)], [undefined, ['direction-unknown']]);
  });

  it('reads hex text that is cut inside a byte', () => {
    const [decoder, text] = [createSmlDecoder(), telegram.toString('hex')];
    assert.deepEqual(
      [text.slice(0, 101), text.slice(101)].flatMap((piece) => decoder.push(piece)).map(({ raw }) => raw),
      [text],
    );
  });

  it('repairs the DZG sign only within its narrow rule', () => {
    const powerOf = ({ serial = 42_000_000, status = 0x1c0104, code = '16.7.0', width = 2 }) =>
      decode([energy('1.8.0', status), watts(code, -30_000, width)], {
        serverId: hex(`0a01445a4700${serial.toString(16).padStart(8, '0')}`),
      }).readings[1].exact;
    assert.equal(powerOf({}), '35536');
    assert.equal(powerOf({ code: '36.7.0', status: 0x1c6904 }), '35536');
    for (const other of [
      { serial: 41_999_999 },
      { serial: 60_000_000 },
      { status: 0x1c0904 },
      { width: 3 },
      { code: '36.7.0', status: 0x1c1104 },
    ]) {
      assert.equal(powerOf(other), '-30000', JSON.stringify(other));
    }
  });

  it('names an intact frame that holds no SML, or nests too deep', () => {
    assert.deepEqual(reasons(createSmlDecoder().push(transportFrame(hex('7f01')))), ['sml-malformed']);
    assert.deepEqual(decode([entry('1-0:1.8.0', hex(`${'71'.repeat(40)}01`))]).reason.code, 'limit-exceeded');
  });

  const repeated = (bytes) => Buffer.concat(Array(20).fill(bytes));
  const iec = Buffer.from('/ESY5Q3DA1004 V3.04\r\n\r\n1-0:1.8.0*255(00001234.5678*kWh)\r\n!\r\n');
  for (const [code, stream] of [
    ['no-telegram', repeated(simulateSml(1).next('noise'))],
    ['seven-data-bits', repeated(telegram.map((byte) => byte & 0x7f))],
    ['iec-62056-21', repeated(iec)],
    ['meter-speaks-dlms', repeated(simulateDlms(1).next(undefined, TIME))],
    ['bytes-as-text', repeated(Buffer.from(telegram.toString()))],
    ['limit-exceeded', Buffer.concat([telegram.subarray(0, 8)], 66_000)],
  ]) {
    it(`explains silence as ${code}, once, and carries on`, () => {
      for (const size of [7, 100_000]) {
        const records = feed(createSmlDecoder(), Buffer.concat([stream, telegram]), size);
        assert.deepEqual([reasons(records), accepted(records).length], [[code], 1]);
      }
    });
  }
});

describe('a one-way SML meter', () => {
  it('gets the sign of its power from the status word', () => {
    const { values, warnings } = decode([energy('1.8.0', 0x1c0904), watts('16.7.0', 500)]);
    assert.deepEqual([values.power, codes(warnings)], [-500, ['sign-from-status']]);
  });
});
