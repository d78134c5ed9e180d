// Forms of each source that the corpus lacks.
const assert = require('node:assert/strict');
const {
  QUARTER_HOUR,
  WRITERS,
  assertRefused,
  intervals,
  makeQuarters,
  read,
  summarise,
  sums,
} = require('../../support/imports');
const { check, fc } = require('../../support/property');

describe('history files', () => {
  it('give each quarter hour its own amount, around every clock change, from every source', async function () {
    this.timeout(60_000);
    const changes = ['2021-03-28', '2021-10-31', '2024-02-29', '2024-03-31', '2024-10-27', '2025-01-01'];
    const cases = fc.record({
      source: fc.constantFrom(...Object.keys(WRITERS)),
      day: fc.constantFrom(...changes),
      // Each begins before the doubled hour does, since otherwise nothing tells which of the two it is in.
      lead: fc.integer({ min: 1, max: 12 }),
      amounts: fc.array(fc.integer({ min: 1, max: 999 }), { minLength: 3, maxLength: 40, size: 'max' }),
    });
    await check(
      fc.asyncProperty(cases, async ({ source, day, lead, amounts }) => {
        const quarters = makeQuarters(Date.parse(day) - lead * QUARTER_HOUR, amounts);
        const found = await read(WRITERS[source](quarters));
        const { kind, starts, ends, values } = found.meters[0].series[0];
        const got = [...values].map((value, index) => [starts[index], ends[index], value]);
        const expected = quarters.map(({ start, wh, totalWh }) =>
          kind === 'totals' ? [start + QUARTER_HOUR, start + QUARTER_HOUR, totalWh] : [start, start + QUARTER_HOUR, wh],
        );
        assert.deepEqual([found.source, kind === 'totals' ? got.slice(1) : got], [source, expected]);
      }),
    );
  });

  describe('of Netz NÖ', () => {
    const file = (times) => [
      'Messzeitpunkt;Verbrauch (kWh);',
      ...times.map((time, index) => `${time};${index + 1},0;`),
    ];
    const october = (clocks) => file(clocks.split(' ').map((clock) => `27.10.2024 ${clock}`));

    it('are in Austrian time on a host that runs in UTC', async () => {
      const [first] = await intervals(file(['01.07.2024 00:15', '01.07.2024 00:30']), { timeZone: 'UTC' });
      assert.deepEqual(first, ['2024-06-30T22:00', '2024-06-30T22:15', 1000]);
    });

    it('may end summer time at 02:00 or at 03:00, and may have the newest row first', async () => {
      const expected = await intervals(october('01:45 02:00 02:15 02:30 02:45 02:00 02:15 02:30 02:45 03:00 03:15'));
      assert.deepEqual(expected.at(-1), ['2024-10-27T02:00', '2024-10-27T02:15', 11_000]);
      const other = october('01:45 02:00 02:15 02:30 02:45 03:00 02:15 02:30 02:45 03:00 03:15');
      assert.deepEqual(await intervals(other), expected);
      const [header, ...rows] = other;
      assert.deepEqual(await intervals([header, ...rows.reverse()]), expected);
    });

    it('may end winter time at 02:00, but have no value in the missing hour', async () => {
      const march = (clocks) => file(clocks.map((clock) => `31.03.2024 ${clock}`));
      assert.deepEqual(
        await intervals(march(['01:45', '02:00', '03:15'])),
        await intervals(march(['01:45', '03:00', '03:15'])),
      );
      await assertRefused(march(['01:45', '02:30', '03:15']), {}, 'import-malformed', /^Line 3: .*does not exist/);
    });

    it('leave a gap for an empty cell or a missing row, and mark substitute values', async () => {
      const rows = ['00:15;1,0;G', '00:30;;', '00:45;2,0;L3', '01:00;3,0;G', '02:00;4,0;G'];
      const lines = ['Messzeitpunkt;Einspeisung (kWh);Qualität', ...rows.map((row) => `01.01.2024 ${row}`)];
      const { name, starts, estimates } = (await read(lines)).meters[0].series[0];
      const quarters = [...starts].map((start) => (start - starts[0]) / QUARTER_HOUR);
      assert.deepEqual([name, quarters, [...estimates]], ['energyExport', [0, 2, 3, 7], [0, 1, 0, 0]]);
    });
  });

  it('of Wiener Netze may have export, community columns and several meters', async () => {
    const file = (...titles) => [
      `Datum;Zeit von;Zeit bis;${titles.join(';;')};;`,
      `01.03.2023;23:45:00;00:00:00;${titles.map((_, index) => `0,${index + 1}`).join(';;')};;`,
    ];
    const community = file('AT1 - Verbrauch [kWh]', 'AT2 - Einspeiser [kWh]', 'AT2 - Überschuss [kWh]');
    assert.deepEqual(await sums(community), { energyImport: 100, energyExport: 200 });
    const two = file('Haus - AT1 - Verbrauch [kWh]', 'Garage - AT3 - Verbrauch [kWh]');
    await assertRefused(two, {}, 'import-unclear', /Set column to one of "Haus.*"Garage/);
    assert.deepEqual(await intervals(two, { column: 'Garage' }), [['2023-03-01T22:45', '2023-03-01T23:00', 200]]);
  });

  describe('of Fluvius', () => {
    const DUTCH = 'Van datum;Van tijdstip;Tot datum;Tot tijdstip;EAN;Register;Volume;Eenheid;Validatiestatus';

    it('count gas once, in m³, and mark estimates', async () => {
      const hour = (from, to, volume, status) =>
        [`${volume * 11};kWh`, `${volume};m³`].map(
          (value) => `03-01-2022;${from};03-01-2022;${to};="1";Afname;${value};${status}`,
        );
      const lines = [
        DUTCH,
        ...hour('06:00:00', '07:00:00', 1, 'Gevalideerd'),
        ...hour('07:00:00', '08:00:00', 2, 'Geschat'),
      ];
      const latin1 = Buffer.from(lines.join('\r\n'), 'latin1');
      for (const form of [lines, latin1, latin1.toString()]) assert.deepEqual(await sums(form), { 'gas volume': 3 });
      const { starts, estimates } = (await read(lines)).meters[0].series[0];
      assert.deepEqual([starts[0], [...estimates]], [Date.UTC(2022, 0, 3, 5), [0, 1]]);
    });

    it('have the day on register 1, and give a resting tariff 0', async () => {
      const rows = [
        '06:45:00;03-01-2022;07:00:00;;Afname Nacht;0,100',
        '07:00:00;03-01-2022;07:15:00;;Afname Dag;0,200',
      ];
      const { series } = (await read([DUTCH, ...rows.map((row) => `03-01-2022;${row};kWh;`)])).meters[0];
      assert.deepEqual(Object.fromEntries(series.map(({ name, values }) => [name, [...values]])), {
        energyImport: [100, 200],
        energyImportT1: [0, 200],
        energyImportT2: [100, 0],
      });
    });

    it('may have days, and registers that are not energy', async () => {
      const day = '29-10-2023;00:00:00;30-10-2023;00:00:00;;';
      const rows = ['Afname Dag;1,5;kWh', 'Afname Nacht;2,5;kWh', 'Piekvermogen;4,2;kW', 'Afname Reactief;9;kVArh'];
      assert.deepEqual(await intervals([DUTCH, ...rows.map((row) => day + row)]), [
        ['2023-10-28T22:00', '2023-10-29T23:00', 4000],
      ]);
    });

    it('are refused if energy stands under an unknown register', async () => {
      const rows = ['Injectie Dag', 'Pobór'].map((register) => `03-01-2022;12:00;03-01-2022;12:15;;${register};1;kWh;`);
      await assertRefused([DUTCH, ...rows], {}, 'import-unclear', /"Pobór" \(line 3\) is no known register/);
    });

    it('may be in French', async () => {
      const lines = [
        'Du (date);Du (heure);Au (date);Au (heure);Code EAN;Registre;Volume;Unité;Statut de validation',
        '01/02/2024;12:00:00;01/02/2024;12:15:00;;Prélèvement Jour;0,250;kWh;Lu',
      ];
      assert.deepEqual(await intervals(lines), [['2024-02-01T11:00', '2024-02-01T11:15', 250]]);
    });
  });

  describe('of DSMR-reader', () => {
    const ALL = {
      energyImport: 3000,
      energyImportT1: 1000,
      energyImportT2: 2000,
      energyExport: 7000,
      energyExportT1: 3000,
      energyExportT2: 4000,
    };
    const titles = (pattern, returned) =>
      [pattern, returned].flatMap((title) => [1, 2].map((tariff) => title.replace('#', tariff)));

    it('may have days, whose costs and totals are left out', async () => {
      const header = [
        'Date',
        ...titles('Electricity Tariff # Diff', 'Electricity Tariff # Returned Diff'),
        'Gas Diff,Electricity Tariff 1 Cost,Electricity Tariff 2 Cost,Gas Cost,Total Cost,Electricity Reading Timestamp',
        ...titles('Electricity Tariff # Reading', 'Electricity Tariff # Reading'),
        'Gas Reading',
      ];
      const lines = [header.join(), '2024-10-27,1.0,2.0,3.0,4.0,0.5,9,9,9,9,2024-10-27T00:00:05+02:00,99,99,99,99,99'];
      assert.deepEqual(await sums(lines), { ...ALL, 'gas volume': 0.5 });
      assert.deepEqual(await intervals(lines), [['2024-10-26T22:00', '2024-10-27T23:00', 3000]]);
      assert.deepEqual(await sums(lines, { medium: 'gas' }), { 'gas volume': 0.5 });
    });

    it('may be in Dutch, and make no gas meter of a column of zeros', async () => {
      const columns = titles('Elektriciteit # (Daltarief)', 'Elektriciteit # Teruggeleverd (Daltarief)').join();
      const day = [
        `Datum,${columns},Gas,Prijs Elektriciteit 1 (Daltarief),Gasprijs,Totale Kosten`,
        '01-02-2024,1,2,3,4,0,9,9,9',
      ];
      assert.deepEqual(await sums(day), ALL);
      assert.equal((await summarise(day)).from, '2024-01-31T23:00:00.000Z');
      const hour = [`Begintijd Uur,${columns},Gas`, '2024-02-01T00:00:00+01:00,1,2,3,4,0'];
      hour.push('2024-02-01T01:00:00+01:00,,2,3,4,0');
      assert.deepEqual(await intervals(hour), [['2024-01-31T23:00', '2024-02-01T00:00', 3000]]);
    });
  });

  describe('of Home Assistant', () => {
    const states = (entity, ...values) =>
      values.map((value, hour) => `${entity},${value},2025-01-01T0${hour}:00:00.000Z`);
    const HISTORY = [
      'entity_id,state,last_changed',
      ...states('sensor.low', 10, 11, 13),
      ...states('sensor.high', 20, 'unknown', 24),
    ];

    it('need the entity and the unit', async () => {
      await assertRefused(
        HISTORY,
        { unit: 'kWh' },
        'import-unclear',
        /Set column to one of "sensor.low", "sensor.high"/,
      );
      const withGas = [...HISTORY.slice(0, 4), ...states('sensor.gas', 1, 2)];
      await assertRefused(withGas, { unit: 'kWh' }, 'import-unclear', /Set column/);
      await assertRefused(HISTORY, { column: 'sensor.low' }, 'import-unclear', /Set unit/);
      await assertRefused(HISTORY, { column: 'sensor.none' }, 'import-unclear', /no numbers under "sensor.none"/);
      assert.deepEqual(await sums(HISTORY, { column: 'sensor.low', unit: 'm3', medium: 'water' }), {
        'water volume': 3,
      });
    });

    it('add up two entities, as a sum or as tariffs', async () => {
      const settings = { column: 'sensor.low, sensor.high', unit: 'kWh' };
      await assertRefused(HISTORY, settings, 'import-unclear', /Several columns could be energyImport/);
      assert.deepEqual(await sums(HISTORY, { ...settings, value: 'energyImport' }), { energyImport: 7000 });
      assert.deepEqual(await sums(HISTORY, { ...settings, value: 'energyImportT1, energyImportT2' }), {
        energyImport: 7000,
        energyImportT1: 3000,
        energyImportT2: 4000,
      });
    });

    it('pass over an entity that has no numbers, and take no power sensor for a total', async () => {
      const lines = [
        'entity_id,state,last_changed',
        ...states('switch.a', 'on', 'off'),
        ...states('sensor.a', 300, 250, 400, 380),
      ];
      await assertRefused(lines, { unit: 'kWh' }, 'import-unclear', /"sensor.a" may be a meter's totals, or amounts/);
      await assertRefused(lines, { unit: 'W' }, 'import-unclear', /is a power/);
    });

    it('may have months across, in a zone other than the database', async () => {
      const lines = [
        'entity_id,type,unit,2024-01-31T23:00:00.000Z,2024-02-29T23:00:00.000Z,2024-03-31T22:00:00.000Z',
        'sensor.grid,grid_consumption,kWh,1,,3',
        'sensor.pv,solar_production,kWh,5,5,5',
        'sensor.money,grid_return_compensation,EUR,9,9,9',
        'sensor.tap,water_consumption,L,500,500,500',
      ];
      assert.deepEqual(await intervals(lines, { timeZone: 'UTC' }), [
        ['2024-01-31T23:00', '2024-02-29T23:00', 1000],
        ['2024-03-31T22:00', '2024-04-30T22:00', 3000],
      ]);
      assert.deepEqual(await sums(lines), { energyImport: 4000, 'water volume': 1.5 });
      assert.deepEqual(await sums(lines, { column: 'sensor.pv', value: 'energyExport' }), { energyExport: 15_000 });
    });
  });

  describe('of volkszaehler', () => {
    const from = Date.UTC(2025, 0, 1);
    const json = (values, consumption) => ({
      version: '0.3',
      data: {
        uuid: 'a',
        from,
        consumption,
        tuples: values.map((value, index) => [from + (index + 1) * QUARTER_HOUR, value, 1]),
      },
    });

    it('tell mean power from amounts by their consumption, as an object or as text', async () => {
      for (const document of [json([400, 800, 400], 400), JSON.stringify(json([100, 200, 100], 400))]) {
        assert.deepEqual((await intervals(document))[1], ['2025-01-01T00:15', '2025-01-01T00:30', 200]);
      }
    });

    it('may have a gap, and another delimiter than their comments', async () => {
      const lines = WRITERS.volkszaehler(makeQuarters(from, Array(20).fill(100)));
      const changed = lines
        .with(5, lines[5].replace(';400;', ';;'))
        .map((line) => (line[0] === '#' ? line : line.replaceAll(';', '\t')));
      assert.deepEqual(await sums(changed), { energyImport: 1900 });
    });

    it('need a unit where that does not tell', async () => {
      const raw = json([1000, 1001, 1003], 3000 + 1e6);
      await assertRefused(raw, {}, 'import-unclear', /mean power, amounts or totals. Set unit/);
      assert.deepEqual(await sums(raw, { unit: 'kWh' }), { energyImport: 3000 });
      assert.deepEqual(await sums(json([400, 800, 400]), { unit: 'W' }), { energyImport: 400 });
    });

    it('may have several channels with uneven times, and gas needs its unit', async () => {
      const channel = (title, ...rows) => [
        `# uuid:;${title.length}`,
        `# title:;${title}`,
        '# from:;2025-01-01 00:00:00',
        '# consumption:;5',
        ...rows,
      ];
      const lines = [
        ...channel('Haus', '2025-01-01 00:30:00;2;1', '2025-01-01 04:30:00;1;1'),
        ...channel('Gas', '2025-01-01 02:00:00;2.5;1'),
      ];
      await assertRefused(lines, {}, 'import-unclear', /Set column/);
      assert.deepEqual((await intervals(lines, { column: 'Haus' }))[1], ['2024-12-31T23:30', '2025-01-01T03:30', 4]);
      await assertRefused(lines, { column: 'Gas' }, 'import-unclear', /Set unit/);
      assert.deepEqual(await sums(lines, { column: 'Gas', unit: 'm³' }), { 'gas volume': 5 });
    });
  });

  describe('of InfluxDB', () => {
    it('may have several tables with headings of their own', async () => {
      const table = (number, entity, ...values) => [
        '#datatype,string,long,dateTime:RFC3339,double,string,string,string',
        ',result,table,_time,_value,_field,_measurement,entity_id',
        ...values.map((value, hour) => `,,${number},2025-01-01T0${hour}:00:00.123456789Z,${value},value,kWh,${entity}`),
        '',
      ];
      const lines = [...table(0, 'grid_import', 1, 2), ...table(1, 'grid_export', 5, 8)];
      await assertRefused(lines, {}, 'import-unclear', /Set column/);
      assert.deepEqual(await sums(lines, { column: 'grid_export' }), { energyExport: 3000 });
    });

    it('say what to set for amounts, and take either end', async () => {
      const lines = [
        'name,time,sum',
        ...[3, 1, 2].map((value, hour) => `kWh,${1735689600 + 3600 * hour}000000000,${value}`),
      ];
      await assertRefused(lines, {}, 'import-unclear', /Set kind/);
      assert.deepEqual((await intervals(lines, { kind: 'amounts-from' }))[0], [
        '2025-01-01T00:00',
        '2025-01-01T01:00',
        3000,
      ]);
      assert.deepEqual((await intervals(lines, { kind: 'amounts-until' }))[0], [
        '2024-12-31T23:00',
        '2025-01-01T00:00',
        3000,
      ]);
    });
  });
});
