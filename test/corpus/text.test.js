const assert = require('node:assert/strict');
const { createIecDecoder, createMbusDecoder } = require('../../dist/lib');
const { cipheredApdu } = require('../../dist/lib/sim/dlms-encoder');
const { DEMO_KEY: key } = require('../../dist/lib/sim/dlms-meter');
const corpus = require('../support/corpus');
const { accepted, assertHolds, codes, damages, feed, reasons, timeless } = require('../support/streams');

/** One of each way of framing. */
const DAMAGED = [
  'nl-sagemcom-xs210',
  'se-kamstrup-omnia',
  'nl-warmtelink-short-crc',
  'nl-kamstrup-162',
  'nl-iskra-me162',
  'nl-iskra-me162-parity-bits',
  'nl-kamstrup-multical66-sum',
];

corpus.describeCorpus('text telegrams', () => {
  const cases = corpus.json('text');
  const wireOf = (id) => corpus.wire('text', cases.find((entry) => entry.id === id).file);
  const firstOf = (id, options) => createIecDecoder(options).push(wireOf(id))[0];
  const said = ({ meterId, readings, values, subMeters }) => ({ meterId, readings, values, subMeters });

  for (const { id, kind, expect } of cases) {
    const wire = wireOf(id);

    it(`reads ${id} at any chunk size, and as a string`, () => {
      const records = createIecDecoder().push(wire);
      assert.equal(records.length, expect.telegrams);
      assert.deepEqual(reasons(records), expect.rejected ? ['bad-checksum'] : []);
      assert.deepEqual(JSON.parse(JSON.stringify(records)), records);
      for (const size of [1, 3, 32, 509])
        assert.deepEqual(timeless(feed(createIecDecoder(), wire, size)), timeless(records));
      for (const encoding of ['latin1', 'hex']) {
        assert.deepEqual(timeless(createIecDecoder().push(wire.toString(encoding))), timeless(records));
      }
      if (expect.rejected) return;
      const [record] = records;
      assertHolds(record, expect.first);
      assert.deepEqual(
        [record.format, record.proof, codes(record.warnings).includes('no-integrity-check')],
        [kind === 'd0' ? 'iec' : 'dsmr', expect.first.checksum ? 'checksum' : 'none', !expect.first.checksum],
      );
    });

    if (!DAMAGED.includes(id)) continue;

    it(`loses no telegram behind a damaged ${id}${expect.first.checksum ? ', and gives no false one' : ''}`, () => {
      const good = said(firstOf(id));
      for (const [what, damaged] of damages(wire)) {
        const decoder = createIecDecoder();
        const before = accepted(decoder.push(Buffer.concat([wire, damaged])));
        const behind = accepted(decoder.push(wire)).at(-1);
        assert.deepEqual(behind?.readings, good.readings, what);
        if (expect.first.checksum) for (const record of before) assert.deepEqual(said(record), good, what);
      }
    });
  }

  it('takes joining in the middle of a long readout as no error', () => {
    const wire = wireOf('iskra-mt174-history-echo');
    const records = createIecDecoder().push(Buffer.concat([wire.subarray(50), wire]));
    assert.deepEqual([records.length, reasons(records)], [1, []]);
  });

  it("takes a gateway's lines between telegrams as no error", () => {
    const wire = wireOf('de-easymeter-q3d-gateway');
    assert.deepEqual(reasons(createIecDecoder().push(Buffer.concat([wire, wire, wire]))), []);
  });

  it('adds up tariffs only where no total is stated', () => {
    const totals = ({ values, derived }) => [values.energyImport, values.energyExport, derived];
    assert.deepEqual(totals(firstOf('be-fluvius-peaks-gas-water')), [571562, 5, ['energyImport', 'energyExport']]);
    assert.deepEqual(totals(firstOf('pt-iskra-me172-counted-periods')), [14830986, undefined, undefined]);
    assert.deepEqual(firstOf('de-emh-ehz-no-unit').values, {});
  });

  for (const [id, ...subMeters] of [
    [
      'be-fluvius-peaks-gas-water',
      ['7FLO2123088027', 'gas', '2023-11-02T12:10:02', { volume: 92.287 }],
      ['8SET0000961173', 'water', '2023-11-02T12:15:32', { volume: 8.579 }],
    ],
    ['nl-iskra-am550-dead-channel', ['G0039001936990619', 'gas', '2020-04-26T22:30:01', { volume: 246.138 }]],
    ['nl-iskra-mt382-gas-channel-2', ['28011008306429013', 'gas', '2021-11-22T21:00:00', { volume: 13368.864 }]],
    ['nl-ace4000-hourly-gas', ['12345678', 'gas', '2019-01-01T13:00:00', { volume: 1240.69 }]],
    ['nl-warmtelink-short-crc', ['621848012D2C0B0C', 'heat', '2026-02-15T20:05:23', { heatEnergy: 66905555.556 }]],
    ['nl-sagemcom-t210d-gas-placeholder'],
    ['nl-lg-e350-unset-clock'],
  ]) {
    it(`finds ${subMeters.length} sub-meters in ${id}`, () => {
      const record = firstOf(id);
      assert.deepEqual((record.subMeters ?? []).map(Object.values), subMeters);
      assert.equal(
        record.readings.some(({ obis }) => /:2[34]\.[123]\./.test(obis)),
        subMeters.length > 0,
      );
    });
  }

  it("gives a heat meter's present totals, and no electricity", () => {
    const { medium, values } = firstOf('nl-lg-uh50-heat');
    assert.deepEqual([medium, values], ['heat', { heatEnergy: 91353055.556, volume: 3329.67 }]);
  });

  it('reads the Belgian peaks of past months, without the placeholder', () => {
    const peaks = firstOf('be-fluvius-peaks-gas-water').readings.filter(({ obis }) => obis === '0-0:98.1.0*255');
    assert.deepEqual(
      peaks.map(({ time, exact }) => `${time} ${exact}`),
      ['2023-08-31T18:15:00 1.862', '2023-09-10T18:30:00 4.229', '2023-10-16T13:00:00 4.927'],
    );
  });

  it('gives no time for an unset clock, and an offset to every time under a zone', () => {
    assert.equal(firstOf('nl-lg-e350-unset-clock').time, null);
    const { time, subMeters } = firstOf('nl-lg-e350-dsmr42', { timeZone: 'Europe/Amsterdam' });
    assert.deepEqual([time, subMeters[0].time], ['2019-09-05T21:40:03+02:00', '2019-09-05T21:00:00+02:00']);
    assert.equal(firstOf('fi-aidon-7534', { timeZone: '+02:00' }).time, '2023-06-05T10:55:10+02:00');
  });

  it('warns of nothing else in sound telegrams', () => {
    const warned = cases.flatMap(({ id }) => codes(firstOf(id).warnings).map((code) => `${code} ${id}`));
    assert.deepEqual(
      warned.filter((line) => !line.startsWith('no-integrity-check')),
      ['direction-unknown nl-ace4000-hourly-gas', 'scale-unknown de-emh-ehz-no-unit'],
    );
  });

  it('reads the same out of a cipher', () => {
    for (const { id } of cases.filter(({ kind, expect }) => kind === 'dsmr' && expect.first?.checksum)) {
      const plain = firstOf(id);
      const ciphering = { systemTitle: Buffer.from('SAG12345'), counter: 1, securityByte: 0x30, key };
      const [record] = createMbusDecoder({ key }).push(
        cipheredApdu(Buffer.from(`${plain.raw}\r\n`, 'latin1'), ciphering),
      );
      assert.deepEqual([record.format, said(record), record.derived], ['dlms', said(plain), plain.derived], id);
    }
  });
});
