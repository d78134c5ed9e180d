const assert = require('node:assert/strict');
const { createIecDecoder, createMbusDecoder } = require('../../../dist/lib');
const { MeterGuards } = require('../../../dist/lib/meters/guards/guards');
const { cipheredApdu } = require('../../../dist/lib/sim/dlms-encoder');
const { DEMO_KEY: key } = require('../../../dist/lib/sim/dlms-meter');
const { dsmrTelegram } = require('../../../dist/lib/sim/iec-meter');
const { codes } = require('../../support/streams');

const stamp = (minute) => new Date(Date.UTC(2026, 0, 5, 0, minute)).toISOString().slice(2, 19).replace(/\D/g, '');

/** Gas on channel 1, read at `minute`, beside a water meter that is sound. */
const telegram = (volume, minute, gasId = 'G1') =>
  dsmrTelegram([
    '/ABC5',
    `0-0:1.0.0(${stamp(minute + 1)}W)`,
    '0-0:96.1.1(E1)',
    '1-0:1.8.0(000100.000*kWh)',
    '0-1:24.1.0(003)',
    `0-1:96.1.0(${gasId})`,
    `0-1:24.2.1(${stamp(minute)}W)(${volume.toFixed(3)}*m3)`,
    '0-2:24.1.0(007)',
    `0-2:24.2.1(${stamp(minute)}W)(00077.000*m3)`,
  ]);

/** The gas counts that pass, or null. Each row is a volume and a minute; a lone volume comes five minutes on. */
function passed(rows, decode = (wire) => createIecDecoder().push(wire)) {
  const guards = new MeterGuards();
  return rows.map((row, index) => {
    const [volume, minute = 5 * index, gasId] = [row].flat();
    const { reason, values, subMeters, readings, warnings } = guards.check(
      decode(telegram(volume, minute, gasId))[0],
      index,
    );
    const gas = subMeters.find(({ medium }) => medium === 'gas')?.values.volume ?? null;
    assert.deepEqual([reason, values, subMeters.at(-1).values], [undefined, { energyImport: 1e5 }, { volume: 77 }]);
    assert.deepEqual(
      [readings.map(({ value }) => value), codes(warnings)],
      gas === null ? [[100, 77], ['value-withheld']] : [[100, gas, 77], []],
    );
    return gas;
  });
}

describe('the guard of a sub-meter', () => {
  it('withholds a count that falls or leaps under a valid CRC, and nothing else', () => {
    assert.deepEqual(passed([2300, 0, 2300.1, 2350, 2299, 2300.2]), [2300, null, 2300.1, null, null, 2300.2]);
  });

  it('does so under a valid tag too', () => {
    const security = { systemTitle: Buffer.from('SAG12345'), counter: 1, securityByte: 0x30, key, authKey: key };
    const decode = (wire) => {
      const records = createMbusDecoder({ key, authKey: key }).push(cipheredApdu(wire, security));
      assert.equal(records[0].proof, 'tag');
      return records;
    };
    assert.deepEqual(passed([2300, 0, 2300.1], decode), [2300, null, 2300.1]);
  });

  it('believes no count because its row repeats, or stands still for hours', () => {
    assert.deepEqual(passed([2300, ...Array(5).fill([9999, 60]), [2301, 120]]), [2300, ...Array(5).fill(null), 2301]);
    assert.deepEqual(passed([2300, ...Array(40).fill(9999)]), [2300, ...Array(40).fill(null)]);
  });

  it('never believes 0, not even as the first count', () => {
    assert.deepEqual(passed([0, 0, 0, 0, 2300]), [null, null, null, null, 2300]);
  });

  it('believes a new level once it has risen twice, and a new meter at once', () => {
    assert.deepEqual(passed([2300, 0.1, 0.1, 0.2, 0.3, 0.3]), [2300, null, null, null, 0.3, 0.3]);
    assert.deepEqual(passed([2300, [0.1, 5, 'G2']]), [2300, 0.1]);
  });

  it('allows an hourly meter the use of its whole hour, however often the row came', () => {
    const rows = [
      [2300, 0],
      [2330, 60],
      [2330, 60],
      [2330, 60],
      [2360, 120],
    ];
    assert.deepEqual(passed(rows), [2300, 2330, 2330, 2330, 2360]);
  });

  it("leaves the sub-meter's own time beside the telegram's", () => {
    const [{ time, subMeters }] = createIecDecoder().push(telegram(1, 0));
    assert.deepEqual([time, subMeters[0].time], ['2026-01-05T00:01:00', '2026-01-05T00:00:00']);
  });
});
