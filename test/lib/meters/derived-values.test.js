const assert = require('node:assert/strict');
const { createIecDecoder, createMbusDecoder, createSmlDecoder } = require('../../../dist/lib');
const {
  code,
  dateTime,
  notification,
  octets,
  register,
  structure,
  u32,
} = require('../../../dist/lib/sim/dlms-encoder');
const { dsmrTelegram } = require('../../../dist/lib/sim/iec-meter');
const { absent, entry, signed, smlFrame } = require('../../../dist/lib/sim/sml-encoder');
const { hdlcFrame, radio, wiredReply, withLlc } = require('../../support/links');
const { codes } = require('../../support/streams');

const WATT = 27;
const WATT_HOUR = 30;
const unitFor = (obis) => (obis.includes('.8.') ? WATT_HOUR : WATT);

const text = (rows, ident = '/ABC5') => createIecDecoder().push(dsmrTelegram([ident, ...rows.split(' ')]))[0];
const sml = (values, status) => {
  const entries = Object.entries(values).map(([code, value]) =>
    entry(`1-0:${code}`, signed(value, 4), { unit: unitFor(code), status }),
  );
  return createSmlDecoder().push(smlFrame(Buffer.from('meter'), absent, entries))[0];
};
const dlmsFrame = (values) => {
  const registers = Object.entries(values).map(([code, value]) =>
    register(`1-0:${code}`, u32(value), 0, unitFor(code)),
  );
  return hdlcFrame(withLlc(notification(dateTime(0), structure(...registers))));
};
const decodeAll = (frames) => {
  const decoder = createMbusDecoder();
  return frames.flatMap((frame) => decoder.push(frame));
};
const total = ({ values, warnings }) => [
  values.energyImport,
  ...codes(warnings).filter((code) => code !== 'no-integrity-check'),
];
const NONE = [undefined, 'no-total'];

describe('a total that the meter does not send as such', () => {
  it('is the sum of tariffs that run from 1 or from 11', () => {
    const { values, derived } = text('1.8.11(1*kWh) 1.8.12(2*kWh) 1.8.13(4*kWh) 2.8.11(3*Wh)');
    assert.deepEqual([values, derived], [{ energyImport: 7000, energyExport: 3 }, ['energyImport', 'energyExport']]);
    assert.deepEqual(total(sml({ '1.8.11': 1, '1.8.12': 2 })), [3]);
  });

  for (const [rows, cause] of [
    ['1.8.11(1*kWh) 1.8.13(4*kWh)', /only tariffs/],
    ['1.8.2(1*kWh)', /only tariffs/],
    ['1.8.1(1*kWh) 1.8.11(1*kWh)', /only tariffs/],
    ['1.8.10(3*kWh) 1.8.11(1*kWh) 1.8.12(2*kWh)', /only tariffs/],
    ['1.8.11(1*kWh) 1.8.12(2x*kWh)', /only tariffs/],
    ['1.8.0(1*kWh) 2.8.2(1*kWh)', /only tariffs/],
    ['1.8.0(1*xWh)', /unit/],
    ['15.8.0(1*kWh)', /one register/],
    ['1.8.0*01(1*kWh)', /past periods/],
    ['1.8.0*00(2*kWh) 1.8.0*01(1*kWh)', /past periods/],
    ['1-3:1.8.0(1*kWh)', /none of its registers/],
  ]) {
    it(`is left out of ${rows}, and the warning says why`, () => {
      const { warnings, derived } = text(rows);
      assert.deepEqual([codes(warnings), derived], [['no-total'], undefined]);
      assert.match(warnings[0].message, cause);
    });
  }

  it('is the period 00 only where that is all there is, and never on an EMH', () => {
    assert.deepEqual(total(text('1.8.0*00(048162.13)', '/PAF5')), [48162130, 'scale-assumed']);
    assert.deepEqual(total(text('1.8.1*00(1.5*kWh) 1.8.2*00(2*kWh)', '/APA5')), [3500]);
    assert.deepEqual(total(text('1.8.0*00(1*kWh)', '/EMH4')), NONE);
    assert.deepEqual(text('1.8.0(5*kWh) 1.8.0*00(1*kWh) 2.8.0*00(1*kWh)').values, { energyImport: 5000 });
    assert.deepEqual(total(text('1.8.0(5x*kWh) 1.8.0*00(1*kWh)')), NONE);
  });

  const [T1, T2, T3, TOTAL] = ['841003 01000000', '842003 02000000', '843003 04000000', '0403 03000000'];
  for (const [link, frame] of Object.entries({ wired: wiredReply, radio })) {
    it(`is the sum of the tariffs in a ${link} M-Bus frame, unless some may be missing`, () => {
      const totals = (...frames) => decodeAll(frames.map((records) => frame(records))).map(total);
      assert.deepEqual(totals(T1 + T2), [[3]]);
      assert.deepEqual(totals(T1), [NONE]);
      assert.deepEqual(totals(T1 + T3), [NONE]);
      assert.deepEqual(totals(`${T1 + T2}1f`), [NONE]);
      assert.deepEqual(totals(`${T1 + T2}843003 00000080`), [[undefined, 'value-withheld']]);
      assert.deepEqual(totals(T3, T1 + T2, T1 + T2 + T3).slice(1), [NONE, [7]]);
      assert.deepEqual(totals(TOTAL, T1 + T2), [[3], NONE]);
    });
  }

  it('is the sum of the tariffs in a DLMS list, unless another list has the total', () => {
    const tariffs = dlmsFrame({ '1.8.1': 1, '1.8.2': 2 });
    assert.deepEqual(decodeAll([tariffs, dlmsFrame({ '1.8.0': 4 }), tariffs]).map(total), [[3], [4], NONE]);
  });

  it('is that sum also where the scale is assumed from the maker', () => {
    const list = structure(
      code('0-0:42.0.0'),
      octets(Buffer.from('LGZ1030')),
      code('1-1:1.8.1'),
      u32(1),
      code('1-1:1.8.2'),
      u32(2),
    );
    assert.deepEqual(decodeAll([hdlcFrame(withLlc(notification(dateTime(0), list)))]).map(total), [
      [3, 'scale-assumed'],
    ]);
  });
});

describe('an M-Bus adapter', () => {
  for (const [what, records, medium, values] of [
    ['mains voltage', '0403 05000000 02fd49 e600', 'electricity', { energyImport: 5 }],
    ['export', '0403 05000000 04833c 01000000', 'electricity', { energyImport: 5, energyExport: 1 }],
    ['a flow temperature', '0403 05000000 0413 02000000 025b 3c00', 'heat', { heatEnergy: 5, volume: 0.002 }],
    ['a volume alone', '0413 55150000 4413 01000000', 'other', { volume: 5.461 }],
    ['energy and a battery', '0403 05000000 02fd48 2400', 'other', {}],
  ]) {
    it(`is read by its records: ${what}`, () => {
      for (const record of decodeAll([radio(records, { type: 0x37 }), wiredReply(records, { type: 0x0e })])) {
        assert.deepEqual([record.medium, record.values], [medium, values]);
        assert.equal(codes(record.warnings).includes('no-present-value'), Object.keys(values).length === 0);
      }
    });
  }

  it('gives a volume of unknown medium no OBIS code, and a heat cost allocator no value', () => {
    const [adapter, allocator] = decodeAll([0x37, 0x08].map((type) => radio('0413 55150000', { type })));
    assert.deepEqual([adapter.readings[0].obis, adapter.readings[0].name, allocator.values], [null, 'volume', {}]);
  });
});

describe('the power of a meter that sends only its phases', () => {
  const BOTH_WAYS = { '21.7.0': 100, '22.7.0': 0, '41.7.0': 0, '42.7.0': 300, '61.7.0': 0, '62.7.0': 50 };
  const rows = (values) =>
    Object.entries(values)
      .map(([code, value]) => `1-0:${code}(${value}*W)`)
      .join(' ');
  const power = ({ values, derived, warnings }) => [values.power, derived, ...codes(warnings)];

  it('is their sum in every family', () => {
    const records = [text(rows({ ...BOTH_WAYS, '15.7.0': 250 })), sml(BOTH_WAYS), ...decodeAll([dlmsFrame(BOTH_WAYS)])];
    records.push(sml({ '1.8.0': 1, '2.8.0': 1, '15.7.0': 250, '36.7.0': 100, '56.7.0': -300, '76.7.0': -50 }));
    records.push(...decodeAll([wiredReply('02abfc01 6400 02abfc02 d4fe 02abfc03 ceff')]));
    assert.deepEqual(records.map(power), Array(5).fill([-250, ['power']]));
    assert.deepEqual(power(text('21.7.0(0*W) 22.7.0(40*W) 32.7.0(230*V)')), [-40, ['power']]);
  });

  it('is left out if a phase is missing or has no direction', () => {
    for (const [record, ...warnings] of [
      [text('21.7.0(1*W) 22.7.0(0*W) 41.7.0(1*W) 42.7.0(0*W)')],
      [text('21.7.0(1*W) 22.7.0(0*W) 32.7.0(230*V) 52.7.0(230*V)')],
      [text(rows({ '21.7.0': 0, '41.7.0': 0, '61.7.0': 0, '15.7.0': 900 })), 'direction-unknown'],
      [sml({ '1.8.0': 1, '2.8.0': 1, '15.7.0': 3, '36.7.0': 1, '56.7.0': 1, '76.7.0': 1 }), 'direction-unknown'],
    ])
      assert.deepEqual(power(record), [undefined, undefined, ...warnings]);
  });

  it('never replaces the one that the meter states', () => {
    assert.deepEqual(power(text(rows({ ...BOTH_WAYS, '16.7.0': -249 }))), [-249, undefined]);
  });
});
