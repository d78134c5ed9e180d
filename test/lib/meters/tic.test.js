const assert = require('node:assert/strict');
const { createIecDecoder } = require('../../../dist/lib');
const { MeterGuards } = require('../../../dist/lib/meters/guards/guards');
const { simulateIec } = require('../../../dist/lib/sim/iec-meter');
const { simulateTic, ticFrame } = require('../../../dist/lib/sim/tic-meter');
const { accepted, codes, damages, feed, flipped, reasons, withParity } = require('../../support/streams');

const TIME = Date.UTC(2026, 5, 1);
const ADDRESS = '990000000001';

/** Each line is a group, with its fields parted by spaces. */
const frame = (mode, lines) =>
  ticFrame(
    mode,
    lines.map((line) => line.split(' ')),
  );
const historic = (...lines) => frame('historic', [`ADCO ${ADDRESS}`, ...lines]);
const standard = (...lines) => frame('standard', [`ADSC ${ADDRESS}`, ...lines]);
const read = (wire, options) => createIecDecoder(options).push(wire)[0];
const OFF_PEAK = ['OPTARIF HC..', 'HCHC 000001000', 'HCHP 000000234'];

describe('TIC', () => {
  it('adds up the indexes of the contract, and no others', () => {
    const { values, derived, readings } = read(historic(...OFF_PEAK, 'BASE 000000007', 'PAPP 00680'));
    assert.deepEqual(values, { energyImport: 1234, energyImportT1: 1000, energyImportT2: 234, apparentPower: 680 });
    assert.deepEqual([derived, readings[2].label, readings[2].name], [['energyImport'], 'BASE', null]);
  });

  it('gives no total for a contract that it does not know, and says so', () => {
    const { values, warnings } = read(historic('OPTARIF NEW.', 'BASE 000000007', 'PAPP 00680'));
    assert.deepEqual([values, codes(warnings)], [{ apparentPower: 680 }, ['no-total']]);
  });

  it('gives apparent power in both directions, and never power', () => {
    const { values } = read(standard('EAST 000000000', 'SINSTS 00000', 'SINSTI 01253', 'CCASN E210414080000 00806'));
    assert.deepEqual(values, { energyImport: 0, apparentPower: 0, apparentPowerExport: 1253 });
    assert.equal(read(standard('EAST 000000000', 'SINST1 00013')).values.apparentPower, 13);
  });

  it('reads the short frame of an overload, an ADPS without its separator, and a meter on standby', () => {
    const short = read(historic('ADIR1 061', 'IINST1 061', 'IINST2 002'));
    assert.deepEqual([short.values, short.warnings], [{ currentL1: 61, currentL2: 2 }, []]);
    assert.equal(read(historic(...OFF_PEAK, 'ADPS032')).readings.at(-1).value, 32);
    const standby = read(historic());
    assert.deepEqual([standby.reason.code, standby.meterId], ['no-readings', ADDRESS]);
  });

  it('gives the time an offset by its season, and none for a degraded clock', () => {
    const dated = (stamp, timeZone) => read(standard(`DATE ${stamp} `, 'EAST 000000001'), { timeZone });
    assert.deepEqual(
      [dated('E261025023000'), ...['E', 'H'].map((season) => dated(`${season}261025023000`, 'Europe/Paris'))].map(
        ({ time }) => time,
      ),
      ['2026-10-25T02:30:00', '2026-10-25T02:30:00+02:00', '2026-10-25T02:30:00+01:00'],
    );
    const { time, warnings, values } = dated('h260101000000');
    assert.deepEqual([time, codes(warnings), values], [null, ['status-flag'], { energyImport: 1 }]);
  });

  const gridIndexes = ['EASD01 000001200', 'EASD02 000000034', 'EASD03 000000000', 'EASD04 000000000'];
  for (const [what, wire, code] of [
    ['four lost zeros', historic('OPTARIF BASE', 'BASE 00104'), 'text-malformed'],
    ['a flipped bit 6 in a number', historic('OPTARIF BASE', 'BASE 00000p104'), 'text-malformed'],
    ['a flipped bit 6 in a label', historic(...OFF_PEAK, 'IINSTq 001'), 'text-malformed'],
    ['an address that has lost digits', frame('historic', ['ADCO 99000001', ...OFF_PEAK]), 'text-malformed'],
    ['two frames that ran together', historic(...OFF_PEAK, 'HCHC 000001001'), 'text-malformed'],
    ['swapped digits in the total', standard('EAST 000001324', ...gridIndexes), 'text-malformed'],
    ['a wrong parity', flipped(withParity(historic(...OFF_PEAK)), 9, 7), 'text-malformed'],
    ['a wrong checksum', flipped(historic(...OFF_PEAK), 9, 0), 'bad-checksum'],
    ['a lost index', historic(...OFF_PEAK.slice(0, 2)), 'frame-incomplete'],
    ['a lost contract', historic(...OFF_PEAK.slice(1)), 'frame-incomplete'],
    ['a lost total', standard(...gridIndexes), 'frame-incomplete'],
    ['a lost address', frame('historic', OFF_PEAK), 'frame-incomplete'],
    ['an EOT', Buffer.of(...historic(...OFF_PEAK).subarray(0, -1), 4, 3), 'frame-incomplete'],
  ]) {
    it(`rejects ${what}, and reads the next frame`, () => {
      const records = createIecDecoder().push(Buffer.concat([wire, standard('EAST 000001234', ...gridIndexes)]));
      assert.deepEqual([reasons(records), records.map(({ values }) => values)], [[code], [{}, { energyImport: 1234 }]]);
    });
  }

  it('gives its frame at once, although the last checksum is a slash', () => {
    const wire = historic(...OFF_PEAK, 'PAPP 02840');
    assert.deepEqual([wire.toString().slice(-3), read(wire).values.apparentPower], ['/\r\x03', 2840]);
  });

  it('makes no second meter of swapped digits in the address', () => {
    const guards = new MeterGuards();
    const records = [ADDRESS, '990000000010'].map((id) => read(frame('historic', [`ADCO ${id}`, ...OFF_PEAK])));
    assert.deepEqual(reasons(records.map((record) => guards.check(record, 0))), ['implausible-id']);
  });

  it('shares a stream with P1 telegrams, in the order in which they came', () => {
    const stream = Buffer.concat([simulateTic, simulateIec, simulateTic, simulateIec].map((meter) => meter(1).next()));
    for (const size of [1, 10_000])
      assert.deepEqual(
        feed(createIecDecoder(), stream, size).map(({ format, reason }) => reason ?? format),
        ['tic', 'dsmr', 'tic', 'dsmr'],
      );
  });

  for (const mode of ['historic', 'standard']) {
    it(`gives no false value for damage at any position in ${mode} mode, and loses no other frame`, () => {
      const wire = simulateTic(1, 'solar-house', mode).next(undefined, TIME);
      const good = read(wire);
      assert.ok(good.values.energyImport > 0);
      for (const [what, damaged] of damages(wire)) {
        const records = accepted(createIecDecoder().push(Buffer.concat([wire, damaged, wire])));
        assert.ok(records.length >= 2, what);
        for (const { meterId, values } of records)
          assert.deepEqual([meterId, { ...good.values, ...values }], [good.meterId, good.values], what);
      }
    });
  }
});
