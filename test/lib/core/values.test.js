const assert = require('node:assert/strict');
const { BoundedMap } = require('../../../dist/lib/core/bounded-map');
const { readInteger, toBytes } = require('../../../dist/lib/core/bytes');
const checksums = require('../../../dist/lib/core/checksums');
const decimal = require('../../../dist/lib/core/decimal');
const { parseJson } = require('../../../dist/lib/core/json');
const { comparableMeterId } = require('../../../dist/lib/core/meter-id');
const { createReading, collectValues } = require('../../../dist/lib/core/readings');
const { textSlices, toText } = require('../../../dist/lib/core/text');
const { createTimeZone } = require('../../../dist/lib/core/time-zone');
const { check, fc } = require('../../support/property');

describe('exact decimals', () => {
  it('shifts the point in text', () => {
    const cases = [
      [2887714975495, -5, '28877149.75495'],
      [1000, -3, '1'],
      [-5, -3, '-0.005'],
      [0, -1, '0'],
      [12, 3, '12000'],
      [2n ** 64n - 1n, -1, '1844674407370955161.5'],
    ];
    for (const [raw, exponent, exact] of cases) assert.equal(decimal.scaleInteger(raw, exponent), exact);
  });

  it('drops padding and exponent but keeps the stated precision', () => {
    const cases = {
      '62500.1270': '62500.1270',
      '   3.988': '3.988',
      '00000000.000': '0.000',
      '1.50e3': '1500',
      '25E-4': '0.0025',
      '-0.0': '0.0',
      '1,5': null,
      '': null,
      '.': null,
    };
    for (const [written, exact] of Object.entries(cases)) assert.equal(decimal.parseDecimal(written), exact, written);
    assert.throws(() => decimal.parseDecimal('1e999999999'), { code: 'limit-exceeded' });
  });

  it('subtracts as integers do', () => {
    assert.equal(decimal.subtractDecimals('0.2597', '0.2596'), '0.0001');
    check(
      fc.property(fc.bigInt(), fc.bigInt(), fc.integer({ min: -20, max: 20 }), (left, right, exponent) => {
        const [minuend, subtrahend] = [decimal.fixedDecimal(left, exponent), decimal.scaleInteger(right, exponent)];
        assert.equal(decimal.subtractDecimals(minuend, subtrahend), decimal.scaleInteger(left - right, exponent));
      }),
    );
  });

  it('reads integers of every width without rounding', () => {
    check(
      fc.property(fc.uint8Array({ minLength: 1, maxLength: 8 }), fc.boolean(), (array, signed) => {
        const bytes = Buffer.from(array);
        const unsigned = BigInt(`0x${bytes.toString('hex')}`);
        assert.equal(
          BigInt(readInteger(bytes, 0, bytes.length, signed)),
          signed ? BigInt.asIntN(8 * bytes.length, unsigned) : unsigned,
        );
      }),
      2000,
    );
  });
});

describe('values', () => {
  const of = (...rows) =>
    collectValues(
      rows.map(([code, exact, unit]) => createReading(code.includes(':') ? code : `1-0:${code}*255`, exact, unit)),
    );

  it('converts units exactly, and nets the two directions', () => {
    assert.deepEqual(of(['1.8.0', '1.005', 'kWh'], ['1.7.0', '0.1', 'kW'], ['2.7.0', '0.3', 'kW']), {
      energyImport: 1005,
      power: -200,
    });
    assert.deepEqual(of(['1.7.0', '5', 'W'], ['16.7.0', '-7', 'W']), { power: -7 });
  });

  it('leaves out what has no fitting unit, or is of a past period', () => {
    assert.deepEqual(
      of(['1.8.0', '5', null], ['32.7.0', '5', 'A'], ['13.7.0', '941', null], ['1-0:1.8.0*96', '5', 'Wh']),
      {},
    );
    assert.deepEqual(of(['1.7.0', '5', 'W'], ['2.7.0', '9', null]), {});
  });
});

describe('input forms', () => {
  it('takes bytes in every form', () => {
    const bytes = Buffer.from('1b1bff00', 'hex');
    for (const form of [
      new Uint8Array(bytes),
      [...bytes],
      bytes.toJSON(),
      '1B 1b:FF-00',
      '0x1b, 0x1b, 0xff, 0x00',
      'Gxv/AA==',
    ]) {
      assert.deepEqual(toBytes(form), bytes);
    }
    for (const form of [[256], [1.5], 5, null, {}]) assert.throws(() => toBytes(form), { code: 'bad-input' });
    for (const form of ['\x1b\x1b\ufffd', '\u0131\u0131'])
      assert.throws(() => toBytes(form), { code: 'bytes-as-text' });
  });

  it('detects the encoding of text, wherever it is sliced', () => {
    const text = 'Straße «1» ü';
    const wide = Buffer.from(`\ufeff${text}`, 'utf16le');
    for (const bytes of [
      Buffer.from(text),
      Buffer.from(`\ufeff${text}`),
      Buffer.from(text, 'latin1'),
      wide,
      Buffer.from(wide).swap16(),
    ]) {
      assert.equal(toText(bytes), text);
      for (const size of [4, 6, 8]) assert.equal([...textSlices(bytes, size)].join(''), text);
    }
  });

  it('reads JSON as JSON.parse does, but refuses a repeated name', () => {
    check(
      fc.property(fc.json({ maxDepth: 6 }), (text) => assert.deepEqual(parseJson(text), JSON.parse(text))),
      500,
    );
    assert.throws(() => parseJson('{"a":1,"\\u0061":2}'), { code: 'duplicate-name' });
    assert.deepEqual(parseJson('[1.10, 9007199254740993, 7]'), ['1.10', '9007199254740993', 7]);
  });
});

describe('small parts', () => {
  it('gives the catalogued check values of each CRC', () => {
    const { crc16X25, crc16Kermit, crc16Arc, crc16Modbus } = checksums;
    assert.deepEqual(
      [crc16X25, crc16Kermit, crc16Arc, crc16Modbus].map((crc) => crc(Buffer.from('123456789'))),
      [0x906e, 0x2189, 0xbb3d, 0x4b37],
    );
  });

  it('takes a server id and its nameplate number as one meter', () => {
    assert.equal(comparableMeterId('09014553591103b599a5'), comparableMeterId('1 ESY11 6223 2997'));
  });

  it('gives an offset on both sides of a clock change, and none in the skipped hour', () => {
    const zone = createTimeZone('Europe/Vienna');
    assert.equal(zone('2025-10-26T02:30:00', true), '2025-10-26T02:30:00+02:00');
    assert.equal(zone('2025-10-26T02:30:00', false), '2025-10-26T02:30:00+01:00');
    assert.equal(zone('2025-03-30T02:30:00'), '2025-03-30T02:30:00');
    assert.equal(zone('2025-03-30T03:00:00'), '2025-03-30T03:00:00+02:00');
    assert.throws(() => createTimeZone('Mars/Olympus'), { code: 'bad-setting' });
  });

  it('drops the entry that was renewed longest ago', () => {
    const dropped = [];
    const map = new BoundedMap(2, (_, key) => dropped.push(key));
    for (const key of 'abacdce') map.renew(key, 1);
    assert.deepEqual([dropped.join(''), [...map.keys()].join('')], ['bad', 'ce']);
  });
});
