const assert = require('node:assert/strict');
const { createMbusDecoder } = require('../../../dist/lib');
const { ANY_METER, dataRequest, resetRequest } = require('../../../dist/lib/meters/mbus/oms/requests');
const { hex, omsFrame, wiredReply } = require('../../support/links');
const { codes, reasons } = require('../../support/streams');

const [GAS, HEAT, WATER, ALLOCATOR, COOLING] = [0x03, 0x04, 0x07, 0x08, 0x0a];
const read = (records, header, options) => createMbusDecoder(options).push(wiredReply(records, header))[0];
/** A number that is never named, so that the frame is not refused for having none. */
const FLAGS = '01fd17 00';

describe('M-Bus records', () => {
  it("sees the invalid mark among an AMIS meter's unsigned integers", () => {
    const key = Buffer.alloc(16, 1);
    const [{ values }] = createMbusDecoder({ key }).push(
      omsFrame(hex('0403 01000080 04833c 00000080 042b 00000080'), key),
    );
    assert.deepEqual(values, { energyImport: 2 ** 31 + 1 });
  });

  for (const [what, records, values, type] of [
    [
      'integers of every width',
      '0103 7f 02833c 3412 032b feffff',
      { energyImport: 127, energyExport: 4660, power: -2 },
    ],
    ['64 bits in mWh', '0700 15cd5b0700000000', { energyImport: 123456.789 }],
    ['BCD', '0e04 129078563412', { energyImport: 1234567890120 }],
    ['BCD with a minus sign', '0b2d 0200f0', { power: -200 }],
    ['BCD of variable length', '0d03 c2 3412 0d2b d1 25', { energyImport: 1234, power: -25 }],
    ['an integer of variable length', '0d03 e3 010001', { energyImport: 65537 }],
    ['a float', '052b 9a196643', { power: 230.1 }],
    ['correction factors', '048374 39300000 02ab7d 0200', { energyImport: 123.45, power: 2000 }],
    ['MWh and kvarh', '02fb01 0200 02fb02 0300', { energyImport: 2e6, reactiveEnergyImport: 3000 }],
    ['a DIFE that adds nothing', '840003 01000000', { energyImport: 1 }],
    [
      'tariffs, and their sum',
      '841003 01000000 842003 02000000',
      { energyImport: 3, energyImportT1: 1, energyImportT2: 2 },
    ],
    ['import less export', '022b 0a00 02ab3c 6400', { power: -90 }],
    ['a signed power beside its export', '022b 9cff 02ab3c 6400', { power: -100 }],
    ['phases', '02fdc8fc02 fd08 02fdd9fc03 e803 02abfc01 9cff', { voltageL2: 230.1, currentL3: 1, powerL1: -100 }],
    ['heat in GJ and kJ/h', '02fb09 1200 0233 6801', { heatEnergy: 5e6, power: 100 }, HEAT],
    ['heat in Gcal', '02fb0d e803', { heatEnergy: 1163000 }, HEAT],
    ['cooling', '0206 0500', { heatEnergy: 5000 }, COOLING],
    ['water beside its forward and back flow', '02933b 0900 0213 0700 02933c 0200', { volume: 0.007 }, WATER],
    ['gas, of which the plain volume counts', '02933a 0900 0213 0700', { volume: 0.007 }, GAS],
    ["the maker's block behind the records", '0103 05 0f 0103 06', { energyImport: 5 }],
  ]) {
    it(`reads ${what}`, () => {
      const given = Object.entries(read(records, { type }).values).map(([name, value]) => [
        name,
        +value.toPrecision(14),
      ]);
      assert.deepEqual(Object.fromEntries(given), values);
    });
  }

  for (const [what, records, warning, type] of [
    ['the invalid mark', '0403 00000080', 'value-withheld'],
    ['the invalid mark of 64 bits', '0703 0000000000000080', 'value-withheld'],
    ['BCD that is all F', '0c03 ffffffff', 'value-withheld'],
    ['BCD with a letter', '0b2b ddb40b', 'value-withheld'],
    ['NaN', '052b 0000c0ff', 'value-withheld'],
    ['infinity', '052b 0000807f', 'value-withheld'],
    ['a record error', '048315 01000000', 'value-withheld'],
    ['a record without data', '0003', 'value-withheld'],
    ['a negative total', '0403 ffffffff', 'value-withheld'],
    ['two records with one header', '0403 01000000 0403 02000000', 'value-withheld'],
    ['two records for one register', '0403 01000000 0c863b 02000000', 'value-withheld'],
    ['the twin of an invalid record', '0403 00000080 0403 02000000', 'value-withheld'],
    ['import whose export is invalid', '022b 0a00 02ab3c 0080', 'value-withheld'],
    ['a second volume where the first is invalid', '0213 0080 02933a 0900', 'value-withheld', GAS],
    ['stored values', '4403 01000000 840103 01000000 84808080808080800103 01000000'],
    ['a maximum, a minimum and a value during an error', '142b 01000000 242b 01000000 3403 01000000'],
    ['a subunit', '844003 01000000'],
    ['tariff 4', '84801003 01000000'],
    ["a tariff's power", '84102b 01000000'],
    ['a future value and an average', '04837e 01000000 04ab12 01000000'],
    ['back flow', '04933c 01000000', undefined, WATER],
    ['energy on a water meter', '0403 01000000', undefined, WATER],
    ['anything on an allocator', '0403 01000000 0413 01000000', undefined, ALLOCATOR],
    ['a limit', '04ab48 01000000', 'unknown-list'],
    ['energy per hour', '048322 01000000', 'unknown-list'],
    ["the maker's variant", '0483ff04 01000000 04837f 01000000', 'unknown-list'],
  ]) {
    it(`makes no value of ${what}`, () => {
      const { values, warnings, reason, readings } = read(`${records} ${FLAGS}`, { type });
      assert.deepEqual([reason, values, readings.filter(({ name }) => name)], [undefined, {}, []]);
      assert.deepEqual(codes(warnings), [...(warning ? [warning] : []), 'no-present-value']);
    });
  }

  it('gives what it does not name with its header', () => {
    const unnamed = { obis: null, name: null };
    assert.deepEqual(read('d451 2a 0a000000 04be50 07000000 017c024852 05').readings, [
      {
        ...unnamed,
        exact: '1',
        value: 1,
        unit: 'W',
        header: 'd4512a',
        storage: 3,
        tariff: 1,
        subunit: 1,
        function: 'maximum',
      },
      { ...unnamed, exact: '7', value: 7, unit: null, header: '04be50' },
      { ...unnamed, exact: '5', value: 5, unit: 'RH', header: '017c024852' },
    ]);
  });

  it('keeps all digits, and the sign off flags', () => {
    const { readings } = read('0703 ffffffffffffff7e 01fd17 80');
    assert.deepEqual(
      readings.map(({ exact }) => exact),
      ['9151314442816847871', '128'],
    );
  });

  it('gives texts, serials, dates and invalid data as strings', () => {
    assert.deepEqual(
      read(`0dfd0c 03 434241 0c78 01020000 426c 5f1c 426c ffff 0403 00000080 ${FLAGS} 0f 0102`).details.strings,
      {
        '0dfd0c': 'ABC',
        '0c78': '00000201',
        '426c': '2010-12-31',
        '426c#2': 'ffff',
        '0403': '00000080',
        '0f': '0102',
      },
    );
  });

  it('takes only a valid present time for the clock', () => {
    const timeOf = (record) => read(`${record} ${FLAGS}`, {}, { timeZone: 'Europe/Berlin' }).time;
    assert.equal(timeOf('046d 1e82593a'), '2026-10-25T02:30:00+02:00');
    assert.equal(timeOf('066d 0c1e02413100'), '2026-01-01T02:30:12+01:00');
    for (const record of ['046d 9e02593a', '446d 1e02593a', '04ed7e 1e02593a', '026c 593a', '046d 1e02003a'])
      assert.equal(timeOf(record), null, record);
  });

  it('refuses records that do not end with the frame, and a frame without a number', () => {
    for (const records of ['0403 0100', '0103 01 84', '0d03 f7', '3f', `${'84'.repeat(11)}0003 01000000`, '017c05 41'])
      assert.equal(read(records).reason.code, 'oms-malformed', records);
    for (const records of ['', '0f 0102', '0403 00000080']) assert.equal(read(records).reason.code, 'no-readings');
  });

  it("warns of the meter's status, and does not reject", () => {
    const { warnings, values } = read('0103 01', { status: 0x34 });
    assert.deepEqual(
      [values, warnings.map(({ message }) => message)],
      [{ energyImport: 1 }, ['The meter reports low power and a temporary error.']],
    );
  });
});

describe('a wired readout', () => {
  const valuesOf = (...frames) =>
    createMbusDecoder()
      .push(Buffer.concat(frames))
      .map(({ values }) => values);

  it('is asked for with a reset, and requests that take turns', () => {
    const frames = [resetRequest(5), dataRequest(5, 0), dataRequest(5, 1), dataRequest(ANY_METER, 2)];
    assert.deepEqual(
      frames.map((frame) => frame.toString('hex')),
      ['1040054516', '107b058016', '105b056016', '107bfe7916'],
    );
  });

  it('lets a later frame add values, but replace none', () => {
    const readout = (access) => [
      wiredReply('0103 05 1f', { access }),
      wiredReply('0103 06 012b 07', { access: access + 1 }),
    ];
    const once = [{ energyImport: 5 }, { power: 7 }];
    assert.deepEqual(valuesOf(...readout(1), ...readout(3)), [...once, ...once]);
  });

  it('reads a meter that is only ever asked for its first frame, and keeps two meters apart', () => {
    const frames = [wiredReply('0103 05 1f'), wiredReply('0203 0700', { id: '11111111' }), wiredReply('0104 01 1f')];
    assert.deepEqual(valuesOf(...frames), [{ energyImport: 5 }, { energyImport: 7 }, { energyImport: 10 }]);
  });

  it('gives the total back to the first frame after joining in the middle', () => {
    const frames = [
      wiredReply('0203 0900 1f', { access: 1 }),
      wiredReply('012b 07', { access: 2 }),
      wiredReply('0103 05 1f', { access: 3 }),
      wiredReply('0203 0900 1f', { access: 4 }),
    ];
    assert.deepEqual(valuesOf(...frames).slice(2), [{ energyImport: 5 }, {}]);
  });

  it('takes no meter at address 240 for an AMIS meter', () => {
    const records = createMbusDecoder({ onReply: assert.fail }).push(wiredReply('022b 9cff', { address: 0xf0 }));
    assert.deepEqual([reasons(records), records[0].values], [[], { power: -100 }]);
  });
});
