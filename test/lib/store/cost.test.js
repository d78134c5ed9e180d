const assert = require('node:assert/strict');
const { readTariff } = require('../../../dist/lib/billing/tariffs/price-list');
const { Calendar } = require('../../../dist/lib/core/calendar');
const { chargeAmounts } = require('../../../dist/lib/store/charges/amounts');
const { costRows, meterPrices } = require('../../../dist/lib/store/history/cost');
const { priceRows, storePrices } = require('../../../dist/lib/store/history/prices');
const { readView } = require('../../../dist/lib/store/view');
const { describeDatabases } = require('../../support/databases');
const { HOUR, MINUTE, pricesFrom, readingAt, readingsBetween, signedCharge } = require('../../support/money');
const { check, fc } = require('../../support/property');

const EVER = { from: -8e15, to: 8e15 };
const UTC = new Calendar('UTC');
const QUARTER = 15 * MINUTE;
const from = '2025-01-01';

const askCost = (database, meterId, rates, { range = EVER, per = 'day', calendar = UTC } = {}) =>
  database.archive.read(async (history) =>
    costRows(history, await history.meter(meterId), range, per, calendar, readTariff({ rates })),
  );

describeDatabases('prices and costs', (place) => {
  let db;
  let location;
  before(async () => (location = await place.locate()));
  beforeEach(() => (db = place.open(location)));

  const listed = (series, range = EVER) => db.database.queue.transact('read', (sql) => priceRows(sql, range, series));
  const cost = (...asked) => askCost(db.database, ...asked);
  const amounts = (rows) => rows.map(({ energy, standing, credit, total }) => [energy, standing, credit, total]);
  const twoDays = (meterId, valuesAt, more) =>
    db.store(readingsBetween(meterId, '2025-06-01T00:00Z', '2025-06-03T00:00Z', valuesAt, more));

  it('lets a later price replace the earlier, also where hours and quarter hours overlap', async () => {
    const store = (...prices) => storePrices(db.database, 'mixed', 'EUR', pricesFrom(...prices));
    await store('2025-06-01T00:00Z', 60, [1, 2, 3]);
    await store('2025-06-01T00:15Z', 15, [-0.5]);
    await store('2025-06-01T01:45Z', 15, [5, 6]);
    const shown = async (range) =>
      (await listed('mixed', range)).map(
        ({ start, end, price }) => `${start.slice(11, 16)}-${end.slice(11, 16)} ${price}`,
      );
    assert.deepEqual(await shown(), [
      ...['00:00-00:15 1', '00:15-00:30 -0.5', '00:30-01:00 1'],
      ...['01:00-01:45 2', '01:45-02:00 5', '02:00-02:15 6', '02:15-03:00 3'],
    ]);
    await store('2025-06-01T00:00Z', 60, [7, 8]);
    const range = { from: Date.parse('2025-06-01T00:30Z'), to: Date.parse('2025-06-01T02:15Z') };
    assert.deepEqual(await shown(range), ['00:00-01:00 7', '01:00-02:00 8', '02:00-02:15 6']);
    assert.deepEqual((await listed(undefined))[0], {
      series: 'mixed',
      start: '2025-06-01T00:00:00.000Z',
      end: '2025-06-01T01:00:00.000Z',
      price: '7',
      currency: 'EUR',
    });
  });

  it('keeps a series that is longer than a page', async () => {
    await storePrices(db.database, 'long', 'EUR', pricesFrom('2025-01-01T00:00Z', 60, Array(1300).fill(1)));
    await storePrices(db.database, 'long', 'EUR', pricesFrom('2025-01-01T00:15Z', 15, Array(5002).fill(2)));
    const rows = await listed('long');
    assert.equal(rows.length, 1 + 5002 + 1 + 49);
    assert.deepEqual(
      await db.database.queue.transact('read', (sql) => priceRows(sql, EVER, 'long', 4)),
      rows.slice(-4),
    );
    assert.ok(rows.every((row, index) => index === 0 || row.start === rows[index - 1].end));
  });

  it('adds VAT to energy and standing charge but not to the credit, and rounds each once', async () => {
    await twoDays('solar', (hours) => ({ energyImport: 5000 + 437.5 * hours, energyExport: 250 * hours }));
    const rates = [{ from, price: '0,25', yearlyCharge: 120, exportPrice: 0.0825, vat: 19 }];
    // 10.5 kWh × 0.25 × 1.19 = 3.12375; 120 ÷ 365 × 1.19 = 0.3912; 6 kWh × 0.0825 = 0.495.
    const day = ['3.12', '0.39', '0.50', '3.01'];
    assert.deepEqual(amounts(await cost('solar', rates)), [day, day]);
    const [month] = await cost('solar', rates, { per: 'month' });
    assert.deepEqual(month, {
      ...{ start: Date.UTC(2025, 5), end: Date.UTC(2025, 6), energy: '6.25', standing: '0.78', credit: '0.99' },
      ...{ total: '6.04', currency: 'EUR', isEstimate: false, isPartial: true },
    });
    const range = { from: Date.parse('2025-06-01T12:00Z'), to: Date.parse('2025-06-02T12:00Z') };
    const [whole] = await cost('solar', rates, { range, per: 'whole' });
    assert.deepEqual([...amounts([whole]), whole.isPartial], [day, false]);
    assert.deepEqual(await cost('solar', rates, { range: { from: 0, to: Date.UTC(2025, 5) } }), []);
  });

  it('gives null for a missing price, and says which', async () => {
    await twoDays('gap', (hours) => ({ energyImport: 1000 * hours }));
    await storePrices(db.database, 'short', 'EUR', pricesFrom('2025-06-01T00:00Z', 60, Array(30).fill(-0.1)));
    await storePrices(db.database, 'crowns', 'DKK', pricesFrom('2025-06-01T00:00Z', 60, Array(48).fill(1)));
    const [first, second] = await cost('gap', [{ from, series: 'short', price: 0.02 }]);
    assert.deepEqual([first.total, first.reason], ['-1.92', undefined]);
    assert.deepEqual([...amounts([second]), second.reason.code], [[null, '0.00', '0.00', null], 'price-missing']);
    assert.match(second.reason.message, /"short" has no price in EUR for 2025-06-02 06:00/);
    assert.equal((await cost('gap', [{ from, series: 'crowns' }]))[0].total, null);
    const [before, after] = await cost('gap', [{ from: '2025-06-02', price: 1 }]);
    assert.deepEqual([before.total, before.standing, after.total], [null, null, '24.00']);
    assert.match(before.reason.message, /no rate .* at 2025-06-01 00:00/);
  });

  it('prices the tariff registers, and what the total counts beside them', async () => {
    const registers = (hours) => ({ energyImportT1: 100 * hours, energyImportT2: 200 * hours });
    await twoDays('two', (hours) => ({ energyImport: 300 * hours, ...registers(hours) }));
    await twoDays('three', (hours) => ({ energyImport: 500 * hours, ...registers(hours) }));
    await twoDays('one', (hours) => ({ energyImport: 300 * hours }));
    const energy = async (meterId, rate) => (await cost(meterId, [{ from, ...rate }]))[0].energy;
    assert.equal(await energy('two', { priceT1: 1, priceT2: 10 }), '50.40');
    assert.equal(await energy('two', { price: 2, priceT2: 10 }), '52.80');
    assert.equal(await energy('three', { priceT1: 1, priceT2: 10 }), null);
    assert.equal(await energy('one', { priceT1: 1, priceT2: 10 }), null);
    assert.equal(await energy('one', { price: 2, priceT1: 1, priceT2: 10 }), '14.40');
    assert.equal(await energy('three', { price: 2, priceT1: 1, priceT2: 10 }), '60.00');
    const firstHour = async (meterId, rate) => {
      const [row] = await cost(meterId, [{ from, priceT1: 1, priceT2: 10, ...rate }], { per: 'hour' });
      return [row.energy, row.isEstimate];
    };
    assert.deepEqual(await firstHour('two', {}), ['2.10', false]);
    assert.deepEqual(await firstHour('three', { price: 2 }), ['2.50', true]);
    assert.deepEqual(await firstHour('three', {}), ['4.10', true]);
  });

  it('prices gas by the kWh or the m³, and never as electricity', async () => {
    await twoDays('gas', (hours) => ({ volume: 100 + hours / 8 }), { medium: 'gas' });
    const energy = async (rate) => (await cost('gas', [{ from, ...rate }]))[0].energy;
    assert.equal(await energy({ medium: 'gas', price: 0.1, kwhPerM3: '10,55' }), '3.17');
    assert.equal(await energy({ medium: 'gas', price: 1.2 }), '3.60');
    assert.equal(await energy({ price: 0.3 }), null);
  });

  it('marks an estimate only where a gap in the readings hides a change of price', async () => {
    const times = ['2025-06-01T00:00Z', '2025-06-01T20:00Z', '2025-06-02T00:00Z'];
    await db.store(times.map((time, index) => readingAt('sparse', time, { energyImport: 4000 * index })));
    const asked = async (rate) => (await cost('sparse', [{ from, ...rate }])).map((row) => [row.total, row.isEstimate]);
    assert.deepEqual(await asked({ price: 1 }), [['8.00', false]]);
    assert.deepEqual(await asked({ price: 1, windows: [{ from: '22:00', to: '24:00', price: 0 }] }), [['6.00', true]]);
  });

  it('tells the price of each time of a day, with surcharge and VAT', async () => {
    await storePrices(db.database, 'two hours', 'EUR', pricesFrom('2025-06-01T00:00Z', 60, [0.1, -0.3]));
    const tariff = readTariff({ rates: [{ from, series: 'two hours', price: 0.2, vat: 20 }] });
    const day = { from: Date.UTC(2025, 5, 1), to: Date.UTC(2025, 5, 2) };
    const meter = { meterId: 'any', medium: 'electricity' };
    const prices = await db.database.queue.transact('read', (sql) => meterPrices(sql, meter, day, UTC, tariff));
    assert.deepEqual(
      prices.map(({ price }) => price),
      ['0.36', '-0.12', null],
    );
  });

  it('gives each owed charge its amount', async () => {
    const charges = [
      signedCharge('2025-06-01T10:00Z', 12_345, { user: 'CARD-B' }),
      signedCharge('2025-06-01T21:00Z', 10_000, { minutes: 120, between: [[60, 9000]] }),
      signedCharge('2025-06-02T21:00Z', 10_000, { minutes: 120 }),
      signedCharge('2025-06-03T10:00Z', 10_000, { hints: { isCredit: true } }),
      signedCharge('2025-06-04T10:00Z', 10_000, { isFaulty: true }),
      signedCharge('2024-06-01T10:00Z', 10_000),
    ];
    await db.store(charges);
    const rates = [
      { from, price: 0.4, windows: [{ from: '22:00', to: '06:00', price: 0.2 }] },
      { from, price: 0.3, vat: 19, user: 'Driver B' },
    ];
    const view = readView({ timeZone: 'UTC', users: [{ user: 'card-b', name: 'Driver B' }] });
    const found = await db.database.queue.transact('read', (sql) =>
      chargeAmounts(sql, charges, readTariff({ rates }), view),
    );
    assert.deepEqual(
      found.map(({ amount, isEstimate, priceMissing }) => [amount, isEstimate, priceMissing?.code]),
      [
        ['4.41', false, undefined],
        ['3.80', false, undefined],
        ['3.00', true, undefined],
        [null, false, undefined],
        [null, false, undefined],
        [null, false, 'price-missing'],
      ],
    );
  });

  if (place.kind === 'sqlite') it('agrees with a second, simple calculation', () => agreeWithSimpleCalculation(db));
});

// The second calculation goes through the quarter hours one by one, with whole numbers and Intl's calendar. Prices are
// in 1/10,000 of the currency.

const ZONES = ['Europe/Berlin', 'Europe/London', 'America/New_York', 'Asia/Kolkata'];
/** Each is followed by a clock change, a leap day or a new year. */
const EVES = ['2025-03-28', '2025-10-24', '2024-02-27', '2024-12-30', '2023-12-30', '2025-03-07', '2025-10-31'];
const DAYS = 4;

const price = fc.integer({ min: -2000, max: 6000 });
const optional = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
const windowPlan = fc.record({
  from: fc.nat(95),
  length: fc.integer({ min: 1, max: 95 }),
  price,
  days: optional(fc.subarray([1, 2, 3, 4, 5, 6, 7], { minLength: 1 })),
  months: optional(fc.subarray([1, 2, 3, 10, 11, 12], { minLength: 3 })),
});
const ratePlan = fc.record({
  day: fc.oneof(fc.constant(-9), fc.nat(DAYS - 1)),
  isOwn: fc.boolean(),
  price,
  isDynamic: fc.boolean(),
  window: optional(windowPlan),
  exportPrice: optional(price),
  isExportDynamic: fc.boolean(),
  yearlyCharge: optional(fc.integer({ min: -500, max: 90_000 })),
  vat: optional(fc.constantFrom(0, 7, 19, 21)),
});
const plan = fc.record({
  zone: fc.constantFrom(...ZONES),
  eve: fc.constantFrom(...EVES),
  per: fc.constantFrom('day', 'day', 'month', 'year'),
  rates: fc.uniqueArray(ratePlan, { minLength: 1, maxLength: 4, selector: ({ day, isOwn }) => `${day} ${isOwn}` }),
  watts: fc.array(fc.nat(3000), { minLength: 7, maxLength: 23 }),
  spot: fc.array(price, { minLength: 5, maxLength: 11 }),
  readingGap: fc.tuple(fc.integer({ min: 1, max: 250 }), fc.nat(120)),
  priceGap: optional(fc.nat(380)),
});

/** Every quarter hour of some whole local days, with its local date and time. */
function listQuarters(zone, eve) {
  const format = new Intl.DateTimeFormat('sv', { timeZone: zone, dateStyle: 'short', timeStyle: 'short' });
  const last = addDays(eve, DAYS);
  const quarters = [];
  for (let at = Date.parse(eve) - 24 * HOUR; at < Date.parse(last) + 24 * HOUR; at += QUARTER) {
    const [date, time] = format.format(at).split(' ');
    if (date >= eve && date < last) quarters.push({ at, date, slot: time.slice(0, 2) * 4 + time.slice(3) / 15 });
  }
  return quarters;
}

const addDays = (date, days) => new Date(Date.parse(date) + days * 24 * HOUR).toISOString().slice(0, 10);
const decimal = (units, places) => (units === undefined ? undefined : (units / 10 ** places).toFixed(places));
const clock = (slot) => new Date((slot % 96) * QUARTER).toISOString().slice(11, 16);

function toRate(rate, eve, meterId, series) {
  const { window } = rate;
  const { days, months } = window ?? {};
  return {
    from: addDays(eve, rate.day),
    meterId: rate.isOwn ? meterId : undefined,
    price: decimal(rate.price, 4),
    series: rate.isDynamic ? series : undefined,
    windows: window && [
      {
        from: clock(window.from),
        to: clock(window.from + window.length),
        price: decimal(window.price, 4),
        days,
        months,
      },
    ],
    exportPrice: decimal(rate.exportPrice, 4),
    exportSeries: rate.isExportDynamic ? series : undefined,
    yearlyCharge: decimal(rate.yearlyCharge, 2),
    vat: rate.vat,
  };
}

function inCents(numerator, denominator) {
  if (numerator === null) return null;
  const size = numerator < 0n ? -numerator : numerator;
  const cents = size / denominator + (2n * (size % denominator) >= denominator ? 1n : 0n);
  return Number(numerator < 0n ? -cents : cents);
}

function calculate(quarters, { rates, eve, per }) {
  const sums = new Map();
  for (const { date, slot, used, fed, spot } of quarters) {
    const key = date.slice(0, { day: 10, month: 7, year: 4 }[per]);
    const sum = sums.get(key) ?? { energy: 0n, standing: 0n, credit: 0n };
    sums.set(key, sum);
    const add = (name, term) =>
      (sum[name] = sum[name] === null || Number.isNaN(term) ? null : sum[name] + BigInt(term));
    const [rate] = rates
      .filter(({ day }) => addDays(eve, day) <= date)
      .sort((left, right) => right.isOwn - left.isOwn || right.day - left.day);
    if (!rate) {
      add('energy', NaN);
      add('standing', NaN);
      continue;
    }
    const { window, vat = 0 } = rate;
    const isInWindow =
      window &&
      (slot - window.from + 96) % 96 < window.length &&
      (window.days?.includes(new Date(date).getUTCDay() || 7) ?? true) &&
      (window.months?.includes(Number(date.slice(5, 7))) ?? true);
    add('energy', used * ((isInWindow ? window.price : rate.price) + (rate.isDynamic ? spot : 0)) * (100 + vat));
    add('credit', fed * ((rate.exportPrice ?? 0) + (rate.isExportDynamic ? spot : 0)));
    if (slot === 0) add('standing', (rate.yearlyCharge ?? 0) * (100 + vat) * (date.startsWith('2024') ? 365 : 366));
  }
  return [...sums.values()].map((sum) => {
    const energy = inCents(sum.energy, 10_000_000n);
    const standing = inCents(sum.standing, 100n * 365n * 366n);
    const credit = inCents(sum.credit, 100_000n);
    const total = [energy, standing, credit].includes(null) ? null : energy + standing - credit;
    return [energy, standing, credit, total].map((cents) => (cents === null ? null : decimal(cents, 2)));
  });
}

async function agreeWithSimpleCalculation({ database, store }) {
  let runs = 0;
  const totals = [];
  const agrees = async (planned) => {
    const { zone, eve, per, watts, spot, readingGap, priceGap } = planned;
    const name = `planned ${++runs}`;
    const [gapStart, gapLength] = readingGap;
    const isInGap = (index) => index > gapStart && index < gapStart + gapLength;
    // The power is steady within the gap, so that spreading the rise evenly is right.
    const quarters = listQuarters(zone, eve).map((quarter, index) => {
      const step = isInGap(index) ? gapStart : index;
      const own = { used: watts[step % watts.length], fed: watts[(3 * step) % watts.length] >> 1 };
      return { ...quarter, ...own, spot: index === priceGap ? NaN : spot[index % spot.length] };
    });
    const values = { energyImport: 7_000_000, energyExport: 1000 };
    const records = [readingAt(name, quarters[0].at, { ...values })];
    quarters.forEach(({ at, used, fed }, index) => {
      values.energyImport += used;
      values.energyExport += fed;
      if (!isInGap(index + 1)) records.push(readingAt(name, at + QUARTER, { ...values }));
    });
    await store(records);
    const known = quarters.filter((quarter) => !Number.isNaN(quarter.spot));
    const prices = known.map((one) => ({ start: one.at, end: one.at + QUARTER, price: decimal(one.spot, 4) }));
    await storePrices(database, name, 'EUR', prices);
    const rates = planned.rates.map((rate) => toRate(rate, eve, name, name));
    const rows = await askCost(database, name, rates, { per, calendar: new Calendar(zone) });
    assert.deepEqual(
      rows.map(({ energy, standing, credit, total }) => [energy, standing, credit, total]),
      calculate(quarters, planned),
    );
    assert.ok(rows.every(({ total, reason }) => (total === null) === (reason !== undefined)));
    totals.push(...rows.map(({ total }) => total));
  };
  await check(fc.asyncProperty(plan, agrees), 30);
  assert.ok(totals.includes(null) && totals.filter(Boolean).length > totals.length / 2);
}
