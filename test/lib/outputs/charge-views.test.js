const assert = require('node:assert/strict');
const { verifyCharges, verifyOcmf } = require('../../../dist/lib');
const { readTariff } = require('../../../dist/lib/billing/tariffs/price-list');
const { readChargeMonth } = require('../../../dist/lib/outputs/views/charge-month');
const { buildReport } = require('../../../dist/lib/outputs/views/receipt-report');
const { readView } = require('../../../dist/lib/store/view');
const { at, record, START } = require('../../support/charges');
const { describeDatabases } = require('../../support/databases');
const { collect, signedCharge } = require('../../support/money');

const USERS = ['04a1b2', 'CARD-2'].map((user) => ({ user, name: 'Driver A' }));
const VIEW = readView({ timeZone: 'UTC', users: USERS, names: [{ meterId: 'M1', name: 'Carport' }] });
const pricedFrom = (from) => ({ ...VIEW, tariff: readTariff({ rates: [{ from, price: '0.25' }] }) });

/** A charge on the given day of March 2026, in kWh. */
const whole = (day, ID, begin, end, fields, more) =>
  record(day, [at(1440 * (day - 1), 'B', begin, more), at(1440 * (day - 1) + 60, 'E', end, more)], {
    MS: 'M1',
    ID,
    ...fields,
  });

const DISCHARGE = whole(5, 'CARD-2', 50, 54, { MS: 'M2' }, { RI: '01-00:C1.08.00*FF' });
const RECORDS = [
  whole(1, '04A1B2', 100, 110),
  whole(2, 'CARD-2', 110, 116),
  whole(3, 'OTHER', 119, 120),
  whole(4, 'OTHER', 120, 129, { IL: 'MISMATCH' }),
  DISCHARGE,
  record(1, at(9000, 'B', 7), { MS: 'M3', ID: 'CARD-2' }),
];

describeDatabases("the dashboard's month of charges", ({ locate, open }) => {
  let database;
  let store;
  beforeEach(async () => {
    ({ database, store } = open(await locate()));
    await store(verifyCharges(RECORDS));
  });
  const read = (view, selection) => readChargeMonth(database, view, { at: START, ...selection }, 0);

  it("sums only what is owed, and joins a person's cards", async () => {
    const month = await read(pricedFrom('2026-01-01'));
    assert.deepEqual(month.sum, {
      owed: 3,
      open: 1,
      leftOut: 2,
      wh: 17_000,
      money: { amount: '4.25', currency: 'EUR' },
    });
    assert.deepEqual(
      month.items.map(({ state, userName, money }) => [state, userName, money?.amount]),
      [
        ['open', 'Driver A', undefined],
        ['not-owed', 'Driver A', undefined],
        ['unbillable', 'OTHER', undefined],
        ['owed', 'OTHER', '0.25'],
        ['owed', 'Driver A', '1.50'],
        ['owed', 'Driver A', '2.50'],
      ],
    );
    const { sum, statements } = await read(pricedFrom('2026-01-01'), { user: 'Driver A', meterId: 'M1' });
    assert.deepEqual([sum.wh, Number(sum.money.amount), statements.map(({ name }) => name)], [16_000, 4, ['Driver A']]);
  });

  it('offers the statement of the charges that name no user, also under the filter of a meter', async () => {
    await store(verifyCharges([whole(9, undefined, 129, 131, { IS: false })]));
    const { sum, statements } = await read(VIEW, { user: '', meterId: 'M1' });
    assert.deepEqual([sum.wh, statements.map(({ user, energyWh }) => [user, energyWh])], [2000, [['', '2000']]]);
  });

  it('reaches a month whose statement holds only corrections, as a draft and once issued', async () => {
    const view = { ...pricedFrom('2025-01-01'), ...readView({ timeZone: 'Europe/Berlin' }) };
    const issue = (month) => collect(database, month, { user: 'LATE', issue: true });
    await store([signedCharge('2025-01-10T10:00Z', 1000, { user: 'LATE' })]);
    await issue('2025-01');
    await store([signedCharge('2025-01-11T10:00Z', 2000, { user: 'LATE' })]);
    const readNext = async () => {
      const { later } = await read(view, { at: Date.parse('2025-01-15') });
      const { month, count, statements } = await read(view, { at: later });
      return [month, count, statements.map(({ energyWh, number }) => [energyWh, number])];
    };
    assert.deepEqual(await readNext(), ['2025-02', 0, [['2000', null]]]);
    await issue('2025-02');
    assert.deepEqual(await readNext(), ['2025-02', 0, [['2000', 2]]]);
  });

  it('gives no amount for the month while a price is missing, or without a tariff', async () => {
    assert.equal((await read(pricedFrom('2026-03-02'))).sum.money.amount, null);
    assert.equal((await read(VIEW)).sum.money, undefined);
  });

  it('tells of open charges, records that wait for a key, and energy outside any charge', async () => {
    await store(
      [1, 2].flatMap((day) => verifyCharges(verifyOcmf(whole(day, 'OTHER', day, day + 1, { MS: 'NEW' }).raw))),
    );
    const { open: opened, waiting, outside } = (await read(VIEW)).notices;
    assert.deepEqual(opened.items, [
      { meterId: 'M3', meterName: 'M3', userName: 'Driver A', at: START + 9000 * 60_000 },
    ]);
    assert.deepEqual([waiting.records, waiting.items[0].meterName], [2, 'NEW']);
    assert.deepEqual([outside.energyWh, outside.items[0].meterName], ['3000', 'Carport']);
    const april = await read(VIEW, { at: Date.UTC(2026, 3, 2) });
    assert.deepEqual([april.count, april.notices.open.items.length, april.notices.outside.energyWh], [0, 1, '0']);
  });
});

describe('the report on a receipt', () => {
  it('leaves a discharge out of its sum, and says so in its row', () => {
    const { sumWh, rows } = buildReport(verifyCharges([RECORDS[0], DISCHARGE]), String);
    assert.deepEqual([sumWh, rows.map(({ notOwed }) => notOwed?.code)], ['10000', [undefined, 'export-register']]);
  });
});
