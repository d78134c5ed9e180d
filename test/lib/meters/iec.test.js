const assert = require('node:assert/strict');
const { createIecDecoder } = require('../../../dist/lib');
const { simulateDlms } = require('../../../dist/lib/sim/dlms-meter');
const { dsmrTelegram, simulateIec } = require('../../../dist/lib/sim/iec-meter');
const { simulateSml } = require('../../../dist/lib/sim/sml-meter');
const { accepted, codes, feed, flipped, readout, reasons, withParity } = require('../../support/streams');

const TIME = Date.UTC(2026, 5, 1);
const pushed = (...sets) => Buffer.from(['/ABC5test', '', ...sets, '!', ''].join('\r\n'), 'latin1');
const decode = (...telegrams) => createIecDecoder().push(Buffer.concat(telegrams));
const read = (...sets) => decode(readout(sets))[0];

describe('text telegrams', () => {
  const telegram = simulateIec(1).next(undefined, TIME);

  it('simulates a DSMR 5 meter with gas', () => {
    const [{ meterId, time, proof, values, derived, subMeters }] = decode(telegram);
    assert.deepEqual([meterId, time, proof], ['1SIM0300000001', '2026-06-01T01:00:00', 'checksum']);
    assert.deepEqual(
      [values.energyImport, derived[0]],
      [values.energyImportT1 + values.energyImportT2, 'energyImport'],
    );
    assert.deepEqual([subMeters.length, subMeters[0].medium], [1, 'gas']);
  });

  it('refuses every changed digit under a CRC, a block check or parity', () => {
    const sets = ['1.8.0(0012345.6*kWh)', '1.7.0(01.250*kW)'];
    for (const [wire, from] of [
      [telegram, 0],
      [readout(sets), 12],
      [withParity(pushed(...sets)), 12],
    ]) {
      assert.equal(accepted(decode(wire)).length, 1);
      for (let at = from; at < wire.length; at++) {
        if (/\d/.test(String.fromCharCode(wire[at] & 0x7f)))
          assert.deepEqual(accepted(decode(flipped(wire, at, 0))), []);
      }
    }
  });

  it('takes a bare ! for damage where a CRC is due', () => {
    const energy = '1-0:1.8.0(000001.000*kWh)';
    assert.deepEqual(reasons(decode(pushed('1-3:0.2.8(50)', energy))), ['bad-checksum']);
    assert.deepEqual(reasons(decode(pushed(energy), dsmrTelegram(['/ABC5test', energy]), pushed(energy))), [
      'bad-checksum',
    ]);
  });

  it('has only the syntax to go by without a checksum', () => {
    for (const set of ['1.8.0(1\x002*kWh)', '1.8.0(12*kWh', '1.8.012*kWh)', '1.8.0((12*kWh)', '1.8.0(1\xb2*kWh)']) {
      assert.deepEqual(reasons(decode(pushed('2.8.0(0*kWh)', set))), ['text-malformed'], set);
    }
  });

  it('gives no power that has lost a digit, but lets an unpadded one shrink', () => {
    const powers = (...values) =>
      decode(...values.map((value) => pushed(`1.7.0(${value}*kW)`, '2.7.0(0*kW)'))).map(({ values }) => values.power);
    assert.deepEqual(powers('0000.89', '000089', '0000.89'), [890, undefined, 890]);
    assert.deepEqual(powers('10.5', '9.5', '-0.5'), [10500, 9500, -500]);
  });

  it('gives no power whose unit has lost its prefix', () => {
    const records = decode(...['kW', 'W', 'kW'].map((unit) => pushed(`1.7.0(0000.89*${unit})`)));
    assert.deepEqual(
      records.map(({ values }) => values.power),
      [890, undefined, 890],
    );
  });

  it('gives no net power where one direction cannot be read', () => {
    const power = (inward, outward) =>
      decode(pushed('1.8.0(1*kWh)', `1.7.0(${inward})`, `2.7.0(${outward})`))[0].values.power;
    assert.equal(power('0000.00*kW', '0000.62*kW'), -620);
    assert.equal(power('0000.00*kW', '0000,62*kW'), undefined);
    assert.equal(power('00p1.50*kW', '0000.62*kW'), undefined);
    assert.equal(power('0001.50*kW', ''), 1500);
  });

  it('takes any byte as the block check, and the sum only from Kamstrup', () => {
    const seen = new Set();
    for (let code = 0x2a; code < 0x7f; code++) {
      for (const more of ['', 'A']) {
        const wire = readout(['1.8.0(1*kWh)', `0.2.0(${String.fromCharCode(code)}${more})`]);
        seen.add(wire.at(-1));
        assert.deepEqual(
          feed(createIecDecoder(), Buffer.concat([wire, wire]), 1).map(({ proof }) => proof),
          ['checksum', 'checksum'],
        );
      }
    }
    assert.ok([0x02, 0x03, 0x0a, 0x0d, 0x21, 0x2f].every((byte) => seen.has(byte)));
    const block = Buffer.from('6.8(1*GJ)!\r\n\x03');
    const summed = (ident) =>
      Buffer.of(...Buffer.from(`${ident}\r\n\x02`), ...block, block.reduce((a, b) => a + b) & 0x7f);
    assert.deepEqual(
      decode(summed('/KAM MC'), summed('/LUG MC')).map(({ proof }) => proof),
      ['checksum', 'none'],
    );
  });

  it('reads numbers as meters write them', () => {
    for (const [text, value] of [
      ['+0012.50*kWh', 12500],
      ['  12.5 * kWh', 12500],
      ['0000012 kWh', 12000],
      ['01.234kWh', 1234],
      ['0.5*MWh', 500000],
      ['100*Wh', 100],
      ['12*', undefined],
      ['12*kW', undefined],
      [' -.--*kWh', undefined],
    ]) {
      assert.equal(read('2.8.0(0*kWh)', `1.8.0(${text})`).values.energyImport, value, text);
    }
  });

  it('never takes a past period for the present', () => {
    const past = ['1.8.0*01(1*kWh)', '1.8.0&02(2*kWh)', '1.8.0*00(3*kWh)', '1.8.0.04(4*kWh)', '1.8.1*05(5*kWh)'];
    assert.deepEqual(read(...past).values, {});
    assert.deepEqual(read(...past, '1.8.0(9*kWh)(8*kWh)', '1.8.0(7*kWh)').values, { energyImport: 9000 });
  });

  it('adds up all tariffs exactly, or none', () => {
    const totalOf = (...values) =>
      read(...values.map((value, index) => `1.8.${index + 1}(${value})`)).values.energyImport;
    assert.equal(totalOf('0.0001*kWh', '0.0002*kWh', '1*MWh', '4*Wh'), 1000004.3);
    for (const odd of ['2', '?*kWh', '']) assert.equal(totalOf('1*kWh', odd, '3*kWh'), undefined, odd);
  });

  it('keeps statuses, dates and odd codes as text, and warns of a fault', () => {
    const { readings, details, warnings } = read(
      '1.8.0(1*kWh)',
      '96.5.5(80)',
      'C.5.0(001A)',
      '1-1:30D(5)',
      'F.F(0100)',
    );
    assert.deepEqual([readings.length, Object.values(details.strings)], [1, ['80', '001A', '5', '0100']]);
    assert.deepEqual(codes(warnings), ['fault-flag']);
  });

  it('reads each form of date, and takes W for standard time even in summer', () => {
    for (const [date, time] of [
      ['260130', '211156'],
      ['20260130', '21:11:56'],
      ['26-01-30', '211156'],
      ['0260130', '0211156'],
    ]) {
      assert.equal(read('1.8.0(1*kWh)', `0.9.1(${time})`, `0.9.2(${date})`).time, '2026-01-30T21:11:56');
    }
    const timeOf = (stamp) =>
      createIecDecoder({ timeZone: 'Europe/Stockholm' }).push(pushed(`0-0:1.0.0(${stamp})`, '1.8.0(1*kWh)'))[0].time;
    assert.deepEqual(
      ['230404185128W', '230404185128S', '231029023000S', '231029023000W', '000000000000W'].map(timeOf),
      [
        '2023-04-04T18:51:28+01:00',
        '2023-04-04T18:51:28+02:00',
        '2023-10-29T02:30:00+02:00',
        '2023-10-29T02:30:00+01:00',
        null,
      ],
    );
  });

  it('keeps a replaced gas meter apart from the new one', () => {
    const channel = (number, id, volume) => [
      `0-${number}:24.1.0(003)`,
      `0-${number}:96.1.0(${id})`,
      `0-${number}:24.2.1(260101120000W)(${volume}*m3)`,
    ];
    const { subMeters } = read(...channel(1, 'OLD', 900), ...channel(2, 'NEW', 1));
    assert.deepEqual(
      subMeters.map(({ meterId, values }) => `${meterId} ${values.volume}`),
      ['OLD 900', 'NEW 1'],
    );
  });

  it('reads a telegram that comes line by line, as base64, or without its carriage returns', () => {
    const text = telegram.toString();
    for (const pieces of [
      text.split(/(?<=\n)/),
      [...text],
      [telegram.toString('base64')],
      [text.replaceAll('\r', '').trim()],
    ]) {
      const decoder = createIecDecoder();
      assert.deepEqual(
        pieces.flatMap((piece) => decoder.push(piece)).map(({ proof }) => proof),
        ['checksum'],
      );
    }
  });

  it('reports a telegram that was cut off or lost its first line', () => {
    assert.deepEqual(reasons(decode(telegram.subarray(0, 99), telegram)), ['frame-incomplete']);
    assert.deepEqual(reasons(decode(telegram, telegram.subarray(1), telegram)), ['bytes-skipped']);
  });

  const repeated = (bytes, count = 20) => Buffer.concat(Array(count).fill(bytes));
  for (const [code, stream] of [
    ['no-telegram', repeated(simulateIec(1).next('noise'))],
    ['no-telegram', repeated(telegram.subarray(1), 40)],
    ['meter-speaks-sml', repeated(simulateSml(1).next(undefined, TIME))],
    ['meter-speaks-dlms', repeated(simulateDlms(1).next(undefined, TIME))],
    ['bytes-as-text', repeated(Buffer.from(withParity(telegram).toString()))],
    ['limit-exceeded', Buffer.concat([telegram.subarray(0, 30)], 66_000)],
  ]) {
    it(`explains silence as ${code}, once, and carries on`, () => {
      for (const size of [7, 100_000]) {
        const records = feed(createIecDecoder(), Buffer.concat([stream, telegram]), size);
        assert.deepEqual([reasons(records), accepted(records).length], [[code], 1]);
      }
    });
  }
});

describe('a text telegram without a CRC', () => {
  it('gives no value for a padded register that has become shorter', () => {
    const decoder = createIecDecoder();
    const [, short] = ['0001.23', '000.23'].flatMap((kW) => decoder.push(`/ABC5\r\n\r\n1-0:1.7.0(${kW}*kW)\r\n!\r\n`));
    assert.deepEqual([short.values, codes(short.warnings)], [{}, ['digit-lost', 'no-integrity-check']]);
  });
});
