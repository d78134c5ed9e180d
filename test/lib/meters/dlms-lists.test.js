const assert = require('node:assert/strict');
const { createMbusDecoder } = require('../../../dist/lib');
const {
  code,
  dateTime,
  notification,
  octets,
  register,
  structure,
  u16,
  u32,
} = require('../../../dist/lib/sim/dlms-encoder');
const { hdlcFrame, hex, withLlc } = require('../../support/links');
const { codes, flipped, reasons } = require('../../support/streams');

const text = (value) => octets(Buffer.from(value, 'latin1'));
const framed = (body, clock = dateTime(0)) => hdlcFrame(withLlc(notification(clock, body)));
const decode = (items, options) => createMbusDecoder(options).push(framed(structure(...items)))[0];
const phases = (group, values) => values.flatMap((value, phase) => [code(`1-0:${group + 20 * phase}.7.0`), u16(value)]);

describe('DLMS lists', () => {
  it("infers a voltage's power of ten from the highest phase, or gives none", () => {
    const voltages = (...raw) => Object.values(decode(phases(32, raw), { profile: 'lg-e360' }).values);
    assert.deepEqual(voltages(2301, 12, 0), [230.1, 1.2, 0]);
    assert.deepEqual(voltages(23593, 120), [235.93, 1.2]);
    assert.deepEqual(voltages(231), [231]);
    assert.deepEqual(voltages(6500), []);
  });

  it('gives no current that cannot carry the power', () => {
    const currentAt = (profile) =>
      decode([code('1-0:1.7.0'), u32(6900), ...phases(31, [10, 10, 10])], { profile }).values;
    assert.deepEqual([currentAt('lg-e570').currentL1, currentAt('lg-e450')], [10, { power: 6900 }]);
  });

  it('never questions a scale that the meter states', () => {
    assert.deepEqual(decode([register('1-0:32.7.0', u16(20000), 0, 35)], { profile: 'lg-e450' }).values, {
      voltageL1: 20000,
    });
  });

  it('takes the padding off a serial, and padding alone for none', () => {
    const idOf = (serial) => decode([code('0-0:96.1.0'), text(serial), register('1-0:1.8.0', u32(1), 0, 30)]).meterId;
    assert.deepEqual(['12345678\0\0', '  12345678', '12345678\xff', '\0'.repeat(8)].map(idOf), [
      '12345678',
      '12345678',
      '12345678',
      null,
    ]);
  });

  it('reads a compact array', () => {
    const rows = '06 0100010800ff 00003289 00 1e' + '06 0100200700ff 000008fd ff 23';
    const compact = (shape, content) => createMbusDecoder().push(framed(hex(`13 ${shape} 1a ${content}`)));
    assert.deepEqual(compact('0203 09 06 0202 0f 16', rows)[0].values, { energyImport: 12937, voltageL1: 230.1 });
    assert.equal(compact('01 000d 12', '0001'.repeat(13))[0].readings.length, 13);
    for (const shape of ['00', '01 0000 12', '06', '13'])
      assert.deepEqual(reasons(compact(shape, rows)), ['dlms-malformed'], shape);
  });

  it("takes a lone number for Kaifa's power only among Kaifa's lists, and 0 for no power during feed-in", () => {
    const full = (...power) =>
      structure(text('KFM_001'), text('6970'), text('MA105'), ...[...power, 0, 0, 4000, 2300].map(u32));
    const lists = [
      structure(u32(5)),
      full(900, 0),
      structure(u32(0)),
      full(0, 900),
      structure(u32(0)),
      structure(u32(7)),
    ];
    const records = createMbusDecoder().push(Buffer.concat(lists.map((list) => framed(list))));
    assert.deepEqual(
      records.map(({ values }) => values.power),
      [undefined, 900, 0, -900, undefined, 7],
    );
  });

  it('mends a deviation of the wrong sign by the zone, and says so', () => {
    const clock = hex('07e9061802 0d0e01 00 0078 80');
    const wire = framed(structure(register('1-0:1.8.0', u32(1), 0, 30)), clock);
    const [{ time, warnings }] = createMbusDecoder({ timeZone: 'Europe/Prague' }).push(wire);
    assert.deepEqual([time, codes(warnings)], ['2025-06-24T13:14:01+02:00', ['offset-overruled']]);
  });

  it("reads ZPA's bare list, and no unknown one", () => {
    const state = hex('1601');
    const numbers = [613, 82, 50, 481, 0, 0, 0, 0, 4810227, 4802251, 7976, 66806].map(u32);
    const items = [
      octets(hex('07ea091804112e0100007880')),
      text('G1'),
      state,
      u32(0),
      ...Array(4).fill(state),
      text('T1'),
    ];
    const bare = (name) => createMbusDecoder().push(notification(hex(''), structure(text(name), ...items, ...numbers)));
    const [{ meterId, time, values }] = bare('ZPA3HAN00200');
    assert.deepEqual(
      [meterId, time, values.power, values.energyExport],
      ['G1', '2026-09-24T17:46:01+02:00', 613, 66806],
    );
    assert.deepEqual(reasons(bare('ABC3HAN00200')), ['unknown-list']);
  });

  it('takes the content of a damaged frame for no bare notification', () => {
    const wire = framed(structure(register('1-0:1.8.0', u32(1), 0, 30)));
    for (let at = 0; at < wire.length; at++) {
      assert.deepEqual(
        createMbusDecoder()
          .push(flipped(wire, at))
          .filter(({ reason }) => !reason),
        [],
        `at ${at}`,
      );
    }
  });
});
