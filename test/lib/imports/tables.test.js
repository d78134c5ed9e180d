// Tables as people keep them, and files as spreadsheets save them again.
const assert = require('node:assert/strict');
const { parseLargeJson } = require('../../../dist/lib/imports/json');
const { WRITERS, assertRefused, intervals, makeQuarters, read, summarise, sums } = require('../../support/imports');

const HEADER = 'Datum;Zählerstand (kWh)';

describe('a plain table', () => {
  it('brings export, tariffs, gas and water along, and leaves out what is derived from them', async () => {
    const lines = [
      'Meine Zähler',
      '',
      'Datum;Uhrzeit;Zählerstand HT (kWh);Zählerstand NT (kWh);Verbrauch (kWh);Einspeisung (kWh);Gas (m³);Wasser (m³);Kosten (€);Notiz',
      '01.01.2024;08:00;10.000,5;2.000;;100;500,5;50;;',
      '01.02.2024;09:30;10.100,5;2.050;150;130;600;52,5;45,00;"zwei',
      'Zeilen; eine Zelle"',
      'Summe;;;;150;;;;45,00;',
    ];
    assert.deepEqual(await sums(lines), {
      energyImport: 150_000,
      energyExport: 30_000,
      'gas volume': 99.5,
      'water volume': 2.5,
    });
    assert.equal((await summarise(lines)).to, '2024-02-01T08:30:00.000Z');
  });

  it('takes neither feed-in nor generation for consumption, nor a guest house for gas', async () => {
    const table = (heading) => [`Date;${heading} (kWh)`, '2024-01-01;1', '2024-01-02;3'];
    for (const heading of ['Feed-in', 'Grid return', 'Eingespeist'])
      assert.deepEqual(await sums(table(heading)), { energyExport: 2000 });
    for (const heading of ['Gästehaus', 'Gastherme'])
      assert.deepEqual(await sums(table(heading)), { energyImport: 2000 });
    await assert.rejects(sums(table('PV')), { code: 'import-unclear', message: /Set value/ });
    assert.deepEqual(await sums(table('PV'), { value: 'energyExport' }), { energyExport: 2000 });
  });

  it('may have its units in a row of their own, or behind each number', async () => {
    const expected = { energyImport: 1500, 'gas volume': 2 };
    assert.deepEqual(await sums(['Datum;Stand;Gas', ';kWh;[m³]', '01.01.2024;1;1', '02.01.2024;2,5;3']), expected);
    const lines = ['Datum;Stand;Gas', '01.01.2024;1 kWh;1 m³', '02.01.2024;2,5 kWh;3 m³'];
    assert.deepEqual(await sums(lines), expected);
    assert.deepEqual(await sums(['Datum;Stand (K Wh);Gas m3', '01.01.2024;1;1', '02.01.2024;2,5;3']), expected);
    await assertRefused([...lines, '03.01.2024;3000 Wh;'], {}, 'import-malformed', /^Line 4/);
    await assertRefused(['Datum;Strom (kWh);Gas (m³)', '01.01.2024;ca. 1;1'], {}, 'import-malformed', /^Line 2/);
  });

  it('has no sum of its tariffs where one of them was not read', async () => {
    const lines = ['Datum;1.8.1 (kWh);1.8.2 (kWh)', '01.01.2024;1;10', '02.01.2024;2;', '03.01.2024;3;30'];
    assert.deepEqual(
      (await intervals(lines)).map(([, , value]) => value),
      [11_000, 33_000],
    );
  });

  it('is not taken for the file of a source whose headings are alike', async () => {
    for (const lines of [
      ['Messzeitpunkt;Zählerstand (kWh)', '01.01.2024 08:00;10', '02.01.2024 08:00;12'],
      ['Name,Date,Time,Reading (kWh)', 'Cellar,2024-01-01,08:00,10', 'Cellar,2024-01-02,08:00,12'],
      [
        'Datum;Elektriciteit tarief 1;Elektriciteit tarief 2;Teruglevering tarief 2',
        '01.01.2024;5;5;5',
        '02.01.2024;6;6;6',
      ],
    ]) {
      const { source, kind, values } = await summarise(lines, { unit: 'kWh' });
      assert.deepEqual([source, kind, values[0].sum], ['table', 'totals', 2000]);
    }
  });

  it('may have no headings, and its rows in any order', async () => {
    const lines = ['2024-02-01,12', '2024-03-01,15', '2024-01-01,10', '2024-02-01,12'];
    assert.deepEqual(
      (await intervals(lines, { unit: 'kWh' })).map(([, , value]) => value),
      [10_000, 12_000, 15_000],
    );
  });

  it('may be a list of objects, as the csv node gives it', async () => {
    const rows = [
      { date: '2024-01-01', kWh: 1.125 },
      { date: '2024-01-02', kWh: 2.125 },
    ];
    assert.deepEqual(await sums(rows), { energyImport: 1000 });
  });

  it('counts neither a new meter nor a stray 0 as consumption', async () => {
    const rows = [
      '01.01.2024;900',
      '01.02.2024;0',
      '01.03.2024;1100',
      '01.04.2024;1200',
      '01.04.2024;3',
      '01.05.2024;53',
    ];
    assert.deepEqual(await sums([HEADER, ...rows]), { energyImport: 350_000 });
  });

  it('has amounts where it has a start and an end, whether or not that includes the last day', async () => {
    const expected = [
      ['2024-01-01T00:00', '2024-02-01T00:00', 5],
      ['2024-02-01T00:00', '2024-03-01T00:00', 4],
    ];
    for (const rows of [
      ['01.01.2024;31.01.2024;5', '01.02.2024;29.02.2024;4'],
      ['01.01.2024;01.02.2024;5', '01.02.2024;01.03.2024;4'],
    ])
      assert.deepEqual(await intervals(['von;bis;Wh', ...rows], { timeZone: 'UTC' }), expected);
  });

  it('takes the order of day and month from any of its rows, or asks for it', async () => {
    const lines = ['Date,Reading (kWh)', '01/02/2024 1:30 PM,1', '01/03/2024 12:00 AM,2'];
    const first = async (table, settings) =>
      (await summarise(table, { timeZone: 'UTC', ...settings })).from.slice(0, 16);
    await assertRefused(lines, {}, 'import-unclear', /^Line 2: "01\/02\/2024".*Set dateOrder/);
    assert.equal(await first(lines, { dateOrder: 'dmy' }), '2024-02-01T13:30');
    assert.equal(await first([...lines, '13/03/2024,3']), '2024-02-01T13:30');
    assert.equal(await first([...lines, '03/13/2024,3']), '2024-01-02T13:30');
    await assertRefused(
      [...lines, '13/03/2024,3', '03/14/2024,4'],
      {},
      'import-unclear',
      /Line 4.*day first, but Line 5/,
    );
  });

  it('may name its months', async () => {
    const rows = ['Jan 2, 2024 08:00', '03-Feb-24', '4. März 2024', '5 mei 2024'].map(
      (date, index) => `${date};${index}`,
    );
    const times = (await intervals([HEADER, ...rows], { timeZone: 'UTC' })).map(([time]) => time);
    assert.deepEqual(times, ['2024-01-02T08:00', '2024-02-03T00:00', '2024-03-04T00:00', '2024-05-05T00:00']);
  });

  it('takes the decimal mark from any of its rows, or asks for it', async () => {
    const lines = [HEADER, '01.01.2024;12.345', '01.02.2024;12.445'];
    await assertRefused(lines, {}, 'import-unclear', /^Line 2: "12.345".*Set decimalMark/);
    assert.deepEqual(await sums(lines, { decimalMark: ',' }), { energyImport: 100_000 });
    assert.deepEqual(await sums([...lines, '01.03.2024;12.545,5']), { energyImport: 200_500 });
    assert.deepEqual(await sums([...lines, '01.03.2024;12.5']), { energyImport: 155 });
    assert.deepEqual(await sums([HEADER, "01.01.2024;12'345.5", '01.02.2024;12 445.5']), { energyImport: 100_000 });
  });

  for (const [problem, lines, pattern, settings = {}] of [
    ['its unit', ['Datum;Zählerstand', '01.01.2024;1', '02.01.2024;2'], /Set unit/],
    ['which column is meant', ['Datum;Strom (kWh);Wärmepumpe (kWh)', '01.01.2024;1;1', '02.01.2024;2;2'], /Set column/],
    ['what a column beside the export is', ['Datum;Haus;Einspeisung (kWh)', '01.01.2024;1;1'], /Set column/],
    [
      'the units of two media',
      ['Datum;Stand Strom;Stand Gas', '01.01.2024;1;1', '02.01.2024;2;2'],
      /by itself/,
      { unit: 'kWh' },
    ],
    ['whether it has totals', ['Datum;Verbrauch (kWh)', '01.01.2024;1', '02.01.2024;2', '03.01.2024;3'], /Set kind/],
    ['which time is meant', ['Abgelesen;Bezahlt;kWh', '01.01.2024;05.01.2024;1'], /all hold times/],
    ['a unit that fits the value', [HEADER, '01.01.2024;1', '02.01.2024;2'], /cannot be volume/, { value: 'volume' }],
    ['how long its only interval is', ['Datum;kWh', '01.01.2024;1'], /single time/, { kind: 'amounts-from' }],
  ]) {
    it(`is refused if it does not tell ${problem}`, () => assertRefused(lines, settings, 'import-unclear', pattern));
  }

  for (const [row, pattern] of [
    ['03.01.2024;12 kWh ca.', /is no number/],
    ['31.02.2024;3', /is no time/],
    [';3', /is no time/],
    ['03.01.2024;-3', /negative/],
    ['03.01.2024;3;5', /more cells/],
    ['03.01.2099;3', /future/],
    ['03.01.1970;3', /before 1980/],
    ['01.01.2024;3', /Line 2 has another value/],
    ['03.01.2024;"3', /never closes/],
  ]) {
    it(`names the line of ${row}`, async () => {
      const lines = [HEADER, '01.01.2024;1', '', '02.01.2024;2', row, '04.01.2024;4'];
      await assertRefused(lines, {}, 'import-malformed', new RegExp(`^Line 5: .*${pattern.source}`));
    });
  }
});

describe('an imported file', () => {
  // Long enough to be read in several slices.
  const amounts = Array.from({ length: 1500 }, (_, index) => 1 + ((index * 37) % 1500));
  const lines = WRITERS['wiener-netze'](makeQuarters(Date.UTC(2024, 9, 20), amounts));
  const text = lines.join('\r\n');
  const cells = lines.map((line) => line.split(';'));

  for (const [form, document] of Object.entries({
    'in UTF-16 with tabs': Buffer.from(`\ufeff${text.replaceAll(';', '\t')}`, 'utf16le'),
    'with commas and decimal points': text.replaceAll(',', '.').replaceAll(';', ','),
    'with every cell quoted': cells.map((row) => row.map((cell) => `"${cell}"`).join(', ')).join('\r\n'),
    'with a title, and old line ends': ['sep=;', 'Mein Verbrauch;;', 'Stand;01.11.2024', ';;', ...lines, ';;;'].join(
      '\r',
    ),
    'with its columns reversed': cells.map((row) => row.toReversed().join(';')).join('\n'),
    'with American dates and short times': text
      .replace(/^(\d\d)\.(\d\d)\.20/gm, '$2/$1/')
      .replace(/;0?(\d+:\d\d):00/g, ';$1'),
    'twice in a row': `${text}\r\n${text}`,
  })) {
    it(`gives the same ${form}`, async () => assert.deepEqual(await intervals(document), await intervals(text)));
  }

  it('names the right line far into the file', async () => {
    const spoilt = lines.with(1400, lines[1400].replace(/,\d+/, ',x'));
    for (const form of [spoilt, spoilt.map((line) => line.replace(/^[^;]+/, '"$&"'))])
      await assertRefused(form.join('\r\n'), {}, 'import-malformed', /^Line 1401:/);
  });

  it('is told apart from what is none', async () => {
    await assertRefused(Buffer.from('504b03041400', 'hex'), {}, 'import-unknown', /Save the table in it as CSV/);
    await assertRefused('<!DOCTYPE html><html>', {}, 'import-unknown', /web page/);
    await assertRefused('Dear customer,\nthank you.', {}, 'import-unknown', /neither/);
    await assertRefused('Date,Unit\n2024-01-01,kWh,5', {}, 'import-unknown', /neither/);
    await assertRefused({ error: 'Too many requests' }, {}, 'import-unknown', /neither/);
    await assertRefused(Buffer.alloc(0), {}, 'import-empty', /is empty/);
    await assertRefused(lines.slice(0, 1), {}, 'import-empty', /no values/);
    await assertRefused([HEADER, '01.01.2024;1'], {}, 'import-empty', /two totals/);
    await assertRefused('{"data":[', {}, 'import-malformed', /cut off/);
    await assertRefused(17, {}, 'bad-input', /Expected a file/);
    await assertRefused(text, { unit: 'miles' }, 'bad-setting', /unit must be/);
    await assertRefused(text, { value: 'power' }, 'bad-setting', /value must be/);
    await assertRefused(`{"price":[${'0,'.repeat(2_000_001)}0]}`, {}, 'limit-exceeded', /2,000,000 rows/);
    await assertRefused(Buffer.allocUnsafe(2 ** 27 + 1), {}, 'limit-exceeded', /128 MiB/);
  });

  it('of large JSON is parsed as JSON.parse would', async () => {
    const rows = Array.from({ length: 20_000 }, (_, index) => ({ index, text: 'a,"]}\\', list: [index, null] }));
    const json = JSON.stringify({ first: 1, data: { rows, again: [rows, 'x'] }, 'a"b': {} }, null, 1);
    const finish = (work) => {
      for (let step = work.next(); ; step = work.next()) if (step.done) return step.value;
    };
    assert.equal(JSON.stringify(finish(parseLargeJson(json)), null, 1), json);
    await assert.rejects(read(json.slice(0, -9)), { code: 'import-malformed' });
  });
});
