const assert = require('node:assert/strict');
const { createKeyStore, verifyCharges } = require('../../../dist/lib');
const { Calendar } = require('../../../dist/lib/core/calendar');
const { explainEmptyAnswer } = require('../../../dist/lib/store/empty-answer');
const { storePrices } = require('../../../dist/lib/store/history/prices');
const { readQuestion } = require('../../../dist/lib/store/question');
const { readView } = require('../../../dist/lib/store/view');
const { at, ledgerOn, record } = require('../../support/charges');
const { describeDatabases } = require('../../support/databases');
const { reading, START } = require('../../support/readings');

const DAY = 1440;
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const iso = (minute) => new Date(START + 60_000 * minute).toISOString();
const totals = (pairs, meterId = 'A') =>
  pairs.map(([minute, energyImport]) => reading(meterId, minute, { energyImport }));
const hourly = (hours, meterId) =>
  totals(
    times(hours + 1, (hour) => [60 * hour, 500 * hour]),
    meterId,
  );
const gas = (minute, volume) => reading('G', minute, { volume }, { medium: 'gas' });

describe('a question', () => {
  const now = Date.parse('2026-10-25T12:00Z');
  const read = (given) => readQuestion(given, new Calendar('Europe/Vienna'), now);
  const short = (time) => new Date(time).toISOString().slice(0, 16);

  it('takes times that are absolute, local, relative or named', () => {
    for (const [from, expected] of [
      ['2026-07-01T10:00+05', '2026-07-01T05:00'],
      ['2026-07-01T10:00:00.5Z', '2026-07-01T10:00'],
      ['2026-07-01 10:00', '2026-07-01T08:00'],
      ['2026-07', '2026-06-30T22:00'],
      ['2026', '2025-12-31T23:00'],
      ['01.06.2026', '2026-05-31T22:00'],
      ['1.6.2026, 8:30', '2026-06-01T06:30'],
      [new Date(now), '2026-10-25T12:00'],
      [now, '2026-10-25T12:00'],
      [now / 1000, '2026-10-25T12:00'],
      [String(now), '2026-10-25T12:00'],
      [String(now / 1000), '2026-10-25T12:00'],
      [0, '1970-01-01T00:00'],
      ['-24H', '2026-10-24T12:00'],
      ['-90m', '2026-10-25T10:30'],
      ['-2 days', '2026-10-23T12:00'],
      ['-1mo', '2026-09-25T11:00'],
      ['Today', '2026-10-24T22:00'],
      ['YESTERDAY', '2026-10-23T22:00'],
      ['tomorrow', '2026-10-25T23:00'],
      ['this week', '2026-10-18T22:00'],
      ['Last  Month', '2026-08-31T22:00'],
      ['this year', '2025-12-31T23:00'],
    ]) {
      assert.equal(short(read({ from }).from), expected, String(from));
    }
  });

  it('ends a month back from the 31st on the last day of a shorter month', () => {
    const { from } = readQuestion({ from: '-1 month' }, new Calendar('UTC'), Date.parse('2026-03-31T08:00Z'));
    assert.equal(short(from), '2026-02-28T08:00');
  });

  it('takes a day or period that is both from and to as the whole of it', () => {
    const range = (from, to) => [read({ from, to }).from, read({ from, to }).to].map(short);
    assert.deepEqual(range('Week', 'week'), range('this week', 'this week'));
    assert.deepEqual(range('last month', 'last month'), ['2026-08-31T22:00', '2026-09-30T22:00']);
    assert.deepEqual(range('25.10.2026', 'today'), ['2026-10-24T22:00', '2026-10-25T23:00']);
    assert.deepEqual(range('2026-10', '2026-10-01'), ['2026-09-30T22:00', '2026-09-30T22:00']);
  });

  it('takes its choices in any letter case', () => {
    const { query, per, value } = read({ query: 'Consumption', per: 'Quarter Hour', value: 'ENERGYEXPORT' });
    assert.deepEqual([query, per, value], ['consumption', 'quarter-hour', 'energyExport']);
  });

  it('names what is wrong with it', () => {
    for (const given of [
      { query: 'all' },
      { from: '1/2/2026' },
      { from: '20260201' },
      { to: '2026-02-30' },
      { to: '30.02.2026' },
      { from: '-3x' },
      { from: '-1M' },
      { from: NaN },
      { per: 'fortnight' },
      { limit: 0 },
      { meterId: {} },
      { query: 'consumption', value: 'power' },
      { query: 'peaks', value: 'power' },
    ]) {
      assert.throws(() => read(given), { code: 'bad-setting', message: new RegExp(`^${Object.keys(given).at(-1)} `) });
    }
  });
});

describeDatabases('an answer', ({ kind, locate, open }) => {
  // The statements behind these answers are tested on both kinds with their tables.
  if (kind !== 'sqlite') return;
  let database;
  let store;
  let ask;

  beforeEach(async () => {
    ({ database, store, ask } = open(await locate()));
  });

  it('says where each row ends, and which the range or the readings cover only in part', async () => {
    await store(hourly(60));
    const rows = await ask({ query: 'consumption', from: iso(600) });
    assert.deepEqual(rows[0], {
      meterId: 'A',
      name: 'A',
      start: iso(0),
      end: iso(DAY),
      value: 7000,
      unit: 'Wh',
      isEstimate: false,
      isPartial: true,
    });
    assert.deepEqual(
      rows.map(({ isPartial }) => isPartial),
      [true, false, true],
    );
  });

  it('has weeks from Monday, over a clock change', async () => {
    await store(hourly(24 * 31));
    const rows = await ask({ query: 'consumption', per: 'week', from: '23.3.2026' }, { timeZone: 'Europe/Berlin' });
    const { start, end, value } = rows[0];
    assert.deepEqual([start, end, value], ['2026-03-22T23:00:00.000Z', '2026-03-29T22:00:00.000Z', 500 * 167]);
  });

  it("takes a gas meter's volume where no value is named, but never beside energy", async () => {
    const brief = async (question) => (await ask(question)).map(({ value, unit }) => `${value} ${unit}`);
    await store([gas(0, 10), gas(60, 10.25)]);
    assert.deepEqual(await brief({ query: 'consumption' }), ['0.25 m³']);
    await store(hourly(1));
    assert.deepEqual(await brief({ query: 'consumption' }), ['500 Wh']);
    assert.deepEqual(await brief({ query: 'consumption', meterId: 'G' }), ['0.25 m³']);
    assert.deepEqual(await brief({ query: 'series', meterId: 'G' }), ['10 m³', '10.25 m³']);
  });

  it('finds a meter by its name, and its records by any spelling of its id', async () => {
    await store([...hourly(1), record(1, at(0, 'B', 10))]);
    const names = [{ meterId: 'A', name: 'Heat pump' }];
    assert.equal((await ask({ query: 'consumption', meterId: 'heat pump' }, { names }))[0].value, 500);
    assert.equal((await ask({ query: 'records', meterId: 'test-1' })).length, 1);
  });

  it('lists the energy between charges, the records that wait for a key, and stored prices', async () => {
    const sets = [record(1, [at(0, 'B', 10), at(60, 'E', 15)]), record(2, [at(120, 'B', 17), at(180, 'E', 18)])];
    await store(sets.flatMap((set) => verifyCharges([set])));
    const ledger = ledgerOn(database, { keys: createKeyStore({ policy: 'reject' }) });
    await ledger.add(record(1, at(0, 'B', 1), { MS: 'NEW' }));
    await storePrices(database, 'spot', 'EUR', [{ start: START, end: START + 900_000, price: '-0.01' }]);
    const [{ meterId, energyWh, start, end }] = await ask({ query: 'outside-charges' });
    assert.deepEqual([meterId, energyWh, Date.parse(end) - Date.parse(start)], ['TEST-1', '2000', 3_600_000]);
    const waiting = async (wanted) =>
      (await ask({ query: 'waiting', meterId: wanted })).map(({ name, count }) => [name, count]);
    assert.deepEqual([await waiting('new'), await waiting('other')], [[['NEW', 1]], []]);
    assert.deepEqual(await ask({ query: 'prices' }), [
      { series: 'spot', start: iso(0), end: iso(15), price: '-0.01', currency: 'EUR' },
    ]);
    assert.deepEqual(await ask({ query: 'prices', series: 'other' }), []);
    await storePrices(database, 'spot', 'EUR', [{ start: START + 900_000, end: START + 1_800_000, price: '0.2' }]);
    assert.deepEqual(
      (await ask({ query: 'prices', limit: 1 })).map(({ price }) => price),
      ['0.2'],
    );
  });

  it("takes a person's name for all that person's cards, and a card for itself", async () => {
    const charge = (ID, index) =>
      record(index + 1, [at(60 * index, 'B', index), at(60 * index + 30, 'E', index + 1)], { ID });
    await store(['ONE', 'TWO', 'THREE'].map(charge).flatMap((set) => verifyCharges([set])));
    const users = ['ONE', 'TWO'].map((user) => ({ user, name: 'Driver A' }));
    const names = async (user) => (await ask({ query: 'charges', user }, { users })).map(({ userName }) => userName);
    assert.deepEqual(await names(undefined), ['Driver A', 'Driver A', 'THREE']);
    assert.deepEqual([await names('driver a'), await names('TWO')], [['Driver A', 'Driver A'], ['Driver A']]);
  });

  it('says why it is empty', async () => {
    const view = readView({ timeZone: 'UTC' });
    await store([...hourly(2), gas(0, 10)]);
    for (const [question, code, message] of [
      [{ from: '2026-03-02', to: '2026-03-01' }, 'empty-range', /^from \(2026-03-02.* before to \(2026-03-01/],
      [{ meterId: 'B' }, 'no-such-meter', /"B"\. There are "A", "G"\./],
      [{ meterId: 'G', value: 'energyImport' }, 'no-such-value', /^No energyImport .* volume\.$/],
      [{ query: 'series', meterId: 'A' }, 'no-such-value', /^No power .* energyImport\.$/],
      [{ from: '2026-04' }, 'nothing-stored', /from 2026-03-01T00:00.* to 2026-03-01T02:00/],
      [{ query: 'charges' }, 'nothing-stored', /^Nothing that fits/],
      [{ query: 'prices' }, 'nothing-stored', /^No prices/],
    ]) {
      const given = { query: 'consumption', ...question };
      assert.deepEqual(await ask(given), []);
      const why = await explainEmptyAnswer(database, readQuestion(given, view.calendar), view);
      assert.equal(why.code, code);
      assert.match(why.message, message);
    }
  });

  it('refuses over 100,000 rows, and works out only the latest where it has a limit', async () => {
    const tenYears = [
      [-3650 * DAY, 0],
      [0, 1e6],
      [15, 1e6 + 1],
      [30, 1e6 + 3],
      [45, 1e6 + 6],
    ];
    await store([...totals(tenYears), ...totals(tenYears.slice(0, -1), 'B')]);
    const question = { query: 'consumption', per: 'quarter-hour' };
    await assert.rejects(ask(question), { code: 'limit-exceeded' });
    const rows = await ask({ ...question, limit: 3 });
    assert.deepEqual(rows.map(({ meterId, value }) => meterId + value).sort(), ['A2', 'A3', 'B2']);
    for (const query of ['consumption', 'peaks']) {
      const months = { query, per: 'month', from: '2025-10-15' };
      assert.deepEqual(await ask({ ...months, limit: 11 }), (await ask(months)).slice(-11));
    }
  });

  it("finds each period's highest quarter hour", async () => {
    let total = 0;
    const extra = { 20: 900, 21: 900, 150: 1400 };
    const pairs = times(2 * 96 + 3, (quarter) => [15 * quarter, (total += 100 + (extra[quarter - 1] ?? 0))]);
    await store([...totals(pairs), gas(0, 10), gas(60, 11)]);
    const rows = await ask({ query: 'peaks' });
    assert.deepEqual(rows[0], {
      meterId: 'A',
      name: 'A',
      start: iso(0),
      end: iso(DAY),
      time: iso(300),
      value: 4000,
      unit: 'W',
      isEstimate: false,
      isPartial: false,
    });
    assert.deepEqual(
      rows.slice(1).map(({ time, value, isPartial }) => [time, value, isPartial]),
      [
        [iso(15 * 150), 6000, false],
        [iso(2 * DAY), 400, true],
      ],
    );
    assert.equal((await ask({ query: 'peaks', per: 'month', to: iso(15 * 150) }))[0].value, 4000);
    const [{ value, unit, isEstimate }] = await ask({ query: 'peaks', meterId: 'G' });
    assert.deepEqual([value, unit, isEstimate], [1, 'm³/h', true]);
  });

  it('makes no peak of a new meter, a stray total or the first seconds of a quarter hour', async () => {
    const total = (minute) => (minute === 44 ? 9e9 : 5e6 + 10 * minute + (minute > 97 ? 4e7 : 0));
    await store(totals([...times(181, (minute) => [minute, total(minute)]), [180.1, total(180) + 30]]));
    assert.equal((await ask({ query: 'peaks' }))[0].value, 600);
  });
});
