const assert = require('node:assert/strict');
const { chargeCost } = require('../../../dist/lib/billing/tariffs/charge-cost');
const { grossTotal } = require('../../../dist/lib/billing/tariffs/money');
const { PriceList, readTariff, resolveMeterNames, unitPrice } = require('../../../dist/lib/billing/tariffs/price-list');
const { standingCharge } = require('../../../dist/lib/billing/tariffs/standing-charge');
const { Calendar } = require('../../../dist/lib/core/calendar');
const { divideDecimals, multiplyDecimals, negateDecimal, roundDecimal } = require('../../../dist/lib/core/decimal');

const BERLIN = new Calendar('Europe/Berlin');
const listFor = (...rates) => new PriceList(readTariff({ rates }), BERLIN);
const span = (from, to) => ({ from: BERLIN.parse(from), to: BERLIN.parse(to) });
const HOUSE = { meterId: 'HOUSE', medium: 'electricity' };

describe('money', () => {
  it('rounds a half away from zero, and never through a float', () => {
    const rounded = ['1.005', '1.00499', '-1.005', '-0.004', '2.675', '7', '0.995'].map((exact) =>
      roundDecimal(exact, 2),
    );
    assert.deepEqual(rounded, ['1.01', '1.00', '-1.01', '0.00', '2.68', '7.00', '1.00']);
    assert.equal(multiplyDecimals('-0.1', '123456789012345678.9'), '-12345678901234567.89');
    assert.deepEqual([divideDecimals('2', '-0.3', 3), divideDecimals('-1', '-8', 2)], ['-6.667', '0.13']);
    assert.deepEqual(['1.50', '-1.50', '0.00'].map(negateDecimal), ['-1.50', '1.50', '0.00']);
  });

  it('gives the figures of a published German bill', () => {
    const { amount, days } = standingCharge(BERLIN, '120', span('2025-01-01', '2025-06-05'));
    assert.deepEqual([days, roundDecimal(amount, 2)], ['155', '50.96']);
    assert.equal(grossTotal([{ amount: multiplyDecimals('8741', '0.036'), vat: null }]), '314.68');
  });

  it('spreads a standing charge over the days of each year, however long a day is', () => {
    const charged = (from, to) => roundDecimal(standingCharge(BERLIN, '133590', span(from, to)).amount, 2);
    assert.equal(charged('2024-12-31', '2025-01-02'), '731.00');
    assert.equal(charged('2025-03-30', '2025-03-31'), '366.00');
    assert.equal(charged('2025-10-26', '2025-10-26T01:00'), '14.64');
    assert.equal(charged('2024-01-01', '2025-01-01'), '133590.00');
  });
});

describe('a tariff', () => {
  const good = { from: '2026-01-01', price: '0,32' };
  const night = { from: '22:00', to: '06:00', price: 0.2 };

  for (const [bad, message] of [
    [{ price: 1 }, /^Rate 2: from must be a date/],
    [{ from: '2026-02-30', price: 1 }, /^Rate 2 \(2026-02-30\): from must be a date/],
    [{ from: '2026-02-01' }, /it needs a price/],
    [{ from: '2026-02-01', priceT1: 1 }, /it needs a price/],
    [{ ...good, user: 'A', price: '32 ct' }, /^Rate 2 \(2026-01-01, A\): price must be a number/],
    [{ ...good, user: 'A', price: '1.234,5' }, /price must be a number/],
    [{ ...good, user: 'A', price: '1e999' }, /price must be a number/],
    [{ ...good, user: 'A', price: true }, /price must be a number/],
    [{ ...good, user: {} }, /user must be text/],
    [{ ...good, meterId: '${METER}' }, /meterId names a variable that is not set/],
    [{ ...good, user: 'A', yearlycharge: 1 }, /"yearlycharge" is not one of its fields/],
    [{ ...good, user: 'A', vat: 119 }, /vat must be a percentage/],
    [{ ...good, medium: 'gas', kwhPerM3: 0 }, /kwhPerM3 must be above 0/],
    [{ ...good, medium: 'oil' }, /medium must be one of/],
    [{ ...good, medium: 'electricity' }, /^Rate 2 \(2026-01-01, electricity\): it overlaps rate 1/],
    [{ ...good, user: 'A', windows: [{ ...night, to: '06:10' }] }, /in window 1, to must be a time on a quarter hour/],
    [{ ...good, user: 'A', windows: [{ ...night, days: [0] }] }, /in window 1, days must be numbers from 1 to 7/],
    [{ ...good, user: 'A', windows: [night, { from: '05:45', to: '08:00', price: 1 }] }, /windows 1 and 2 overlap/],
    [{ ...good, user: 'A', windows: [night], priceT1: 1 }, /but not both/],
    [{ ...good, user: 'A', windows: 'night' }, /windows must be a list/],
    ['0.32', /^Rate 2: it must be/],
  ]) {
    it(`refuses ${JSON.stringify(bad)} by name`, () => {
      assert.throws(() => readTariff({ rates: [good, bad] }), { code: 'bad-setting', message });
    });
  }

  it('needs a rate, and a code for its currency', () => {
    assert.throws(() => readTariff({ rates: [] }), /at least one/);
    assert.throws(() => readTariff({ rates: [good], currency: '€' }), /three letters/);
    assert.equal(readTariff({ rates: [good], currency: 'chf' }).currency, 'CHF');
  });

  it('takes the most specific rate that has begun', () => {
    const list = listFor(
      { from: '2026-05-01', price: 5, user: 'card-a', meterId: 'BOX1' },
      { from: '2026-04-01', price: 4, user: 'CARD-A' },
      { from: '2026-03-01', price: 3, user: 'Driver A' },
      { from: '2026-02-01', price: 2, meterId: 'box 1' },
      { from: '2026-03-15', price: 9 },
      { from: '2026-01-01', price: 1 },
      { from: '2025-01-01', price: 7, medium: 'gas' },
    );
    const pricesFor = (subject) => list.rates(subject, span('2025-12', '2026-06')).map(({ rate }) => rate?.price);
    const charge = { users: ['CARD-A', 'Driver A'], meterId: 'BOX-1', medium: 'electricity' };
    assert.deepEqual(pricesFor(charge), [undefined, '1', '2', '3', '4', '5']);
    assert.deepEqual(pricesFor(HOUSE), [undefined, '1', '9']);
    assert.deepEqual(pricesFor({ meterId: 'G', medium: 'gas' }), ['7']);
    assert.deepEqual(pricesFor({ meterId: 'W', medium: 'water' }), [undefined]);
  });

  it('has the Dutch low tariff: weekday nights, and all of the weekend', () => {
    const windows = [
      { from: '23:00', to: '07:00', price: 0.2, days: '1-5' },
      { from: '00:00', to: '24:00', price: '0.20', days: [6, 7] },
    ];
    const spans = [...listFor({ ...good, windows }).prices(HOUSE, span('2026-03-27T12:00', '2026-03-30T12:00'))];
    assert.deepEqual(
      spans.map((one) => [new Date(one.from).toISOString().slice(8, 16), unitPrice(one)]),
      [
        ['27T11:00', '0.32'],
        ['27T22:00', '0.2'],
        ['30T05:00', '0.32'],
      ],
    );
  });

  describe('for a charge', () => {
    const list = listFor({ ...good, price: 0.4, windows: [night] });
    const priceReadings = (...readings) => {
      const timed = readings.map(([time, wh]) => ({ at: BERLIN.parse(`2026-03-02T${time}`), wh: String(wh) }));
      const { amounts, price, isEstimate } = chargeCost(list, HOUSE, timed);
      return [grossTotal(amounts), price, isEstimate];
    };

    it('divides it by its signed readings, else evenly and as an estimate', () => {
      assert.deepEqual(priceReadings(['20:00', 0], ['22:00', 10000]), ['4.00', '0.4', false]);
      assert.deepEqual(priceReadings(['21:00', 0], ['22:00', 9000], ['23:00', 10000]), ['3.80', undefined, false]);
      assert.deepEqual(priceReadings(['21:00', 0], ['22:00:02', 9000], ['23:00', 10000]), ['3.80', undefined, false]);
      assert.deepEqual(priceReadings(['21:00', 0], ['23:00', 10000]), ['3.00', undefined, true]);
      assert.deepEqual(priceReadings(['21:59:30', 0], ['22:00:30', 1000]), ['0.30', undefined, true]);
    });

    it('asks no price for the time in which nothing flowed', () => {
      assert.deepEqual(priceReadings(['20:00', 0], ['21:00', 10000], ['23:30', 10000]), ['4.00', '0.4', false]);
    });
  });
});

describe("a rate for a meter's name", () => {
  it('holds for that meter, unless its id has rates too', () => {
    const price = (...rates) => {
      const tariff = readTariff({ rates: rates.map((rate) => ({ from: '2025-01-01', ...rate })) });
      const list = new PriceList(
        resolveMeterNames(tariff, (name) => (name === 'Home' ? ['house'] : [])),
        BERLIN,
      );
      return list.rates(HOUSE, span('2025-02-01', '2025-02-02'))[0].rate.price;
    };
    assert.equal(price({ price: 1 }, { price: 2, meterId: 'Home' }), '2');
    assert.equal(price({ price: 3, meterId: 'HOUSE' }, { price: 2, meterId: 'Home' }), '3');
  });
});
