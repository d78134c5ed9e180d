const assert = require('node:assert/strict');
const path = require('node:path');
const { parse } = require('csv-parse/sync');
const { unzipSync } = require('fflate');
const { monthOverview, statementFile } = require('../../dist/lib/outputs/statements');
const { flatTariff } = require('../../dist/lib/billing/tariffs/price-list');
const { Database } = require('../../dist/lib/store/database');
const { readView } = require('../../dist/lib/store/view');
const { usesOf } = require('../support/databases');
const { checkReceipts, readingsBetween, signedCharge, USERS } = require('../support/money');
const { deploy, helper } = require('../support/nodes');
const { cleanUp, scratchDirectory } = require('../support/processes');

const HOSTILE = '=<b>x</b>;@SUM(1)';
const month = '2025-03';

describe('meter-statement', function () {
  this.timeout(30_000);
  let database;
  let dbNode;

  beforeEach(async () => {
    const file = path.join(scratchDirectory(), 'statements.sqlite');
    dbNode = { id: 'db', type: 'meter-db', path: file, timeZone: 'Europe/Berlin', users: USERS };
    database = Database.acquire({ kind: 'sqlite', path: file });
    await usesOf(database).store([
      signedCharge('2025-03-03T17:00Z', 1_234_567.8, { meterId: 'HOME', startWh: 10 }),
      signedCharge('2025-03-04T17:00Z', 3350, { user: 'CARD-A2', between: [[30, 1000]] }),
      signedCharge('2025-03-05T17:00Z', 7000, { hints: { isCredit: true } }),
      signedCharge('2025-03-25T17:00Z', 5000, { user: HOSTILE, meterId: HOSTILE }),
    ]);
  });
  afterEach(async () => {
    await helper.unload();
    await database.release();
  });
  after(cleanUp);

  function start(properties = {}, rates = [{ from: '2025-01-01', price: '0,30', vat: 19 }]) {
    const subject = { type: 'meter-statement', db: 'db', tariff: 'tariff', ...properties };
    return deploy(subject, [dbNode, { id: 'tariff', type: 'meter-tariff', rates }]);
  }

  it('sends a message for each person, and lets the payload come before its properties', async () => {
    const { send, seen } = await start({ month });
    const { good } = await send({ payload: Date.now(), topic: 'kept' });
    assert.deepEqual(
      good.map(({ number, month, user, energyWh, amount, currency }) => [
        number,
        month,
        user,
        energyWh,
        amount,
        currency,
      ]),
      [
        [null, month, HOSTILE, '5000', '1.79', 'EUR'],
        [null, month, 'Driver A', '1237917.8', '441.94', 'EUR'],
      ],
    );
    assert.deepEqual(
      seen.out0.map(({ topic, parts }) => [topic, parts.count]),
      [
        ['kept', 2],
        ['kept', 2],
      ],
    );
    assert.match(seen.out0[0].filename, /^statement-2025-03-b-x-b-SUM-1-draft-[0-9a-f]{8}\.json$/);
    await send({ payload: { user: 'CARD-A2', issue: true, form: 'csv' } });
    assert.equal(seen.out0[0].filename, 'statement-2025-03-Driver-A-no-1.csv');
  });

  it('shares its tariff with the questions on costs', async () => {
    await usesOf(database).store(
      readingsBetween('HOUSE', '2025-05-31T22:00Z', '2025-06-01T22:00Z', (hours) => ({
        energyImport: 437.5 * hours,
        energyExport: 250 * hours,
      })),
    );
    const rates = [{ from: '2025-01-01', price: 0.25, yearlyCharge: 120, vat: 19, exportPrice: 0.0825 }];
    const { send } = await start({ type: 'meter-query' }, rates);
    const cost = { query: 'cost', from: '2025-06-01', to: '2025-06-02' };
    const [days, charges] = (await send({ payload: cost }, { payload: { query: 'charges', user: 'CARD-A2' } })).good;
    assert.deepEqual(
      days.map(({ energy, standing, credit, total }) => [energy, standing, credit, total]),
      [['3.12', '0.39', '0.50', '3.01']],
    );
    assert.equal(charges.find(({ energyWh }) => energyWh === '3350').amount, '1.00');
  });

  it('states last month unless it is told another, also without a tariff', async () => {
    const { send } = await start({ tariff: '' });
    const [statement] = (await send({ payload: { user: 'Driver A' } })).good;
    const age = Date.now() - Date.parse(statement.to);
    assert.ok(age >= 0 && age < 32 * 86_400_000);
    assert.deepEqual([statement.amount, statement.currency, statement.timeZone], [null, null, 'Europe/Berlin']);
  });

  it('sends the statements that it could issue, and then fails for the others', async () => {
    const { send, seen } = await start({ month, issue: true }, [{ from: '2025-03-20', price: 1 }]);
    const { good, errors } = await send({});
    assert.deepEqual([good.map(({ number }) => number), errors, seen.completed], [[1], ['price-missing'], []]);
    assert.match(seen.caught[0].error.message, /"Driver A" was not issued.* 2025-03-03 18:00/);
    assert.deepEqual((await send({ payload: { user: 'Driver A' } })).errors, ['price-missing']);
    assert.deepEqual((await send({ payload: { month: '2999-01' } })).errors, ['month-not-over']);
  });

  it('refuses bad settings, a bad rate and a missing tariff', async () => {
    const { send } = await start();
    for (const payload of [
      { month: '2025-13' },
      { month: 3 },
      { form: 'pdf' },
      { issue: 'yes' },
      { user: {} },
      { language: 'fr' },
    ])
      assert.deepEqual((await send({ payload })).errors, ['bad-setting'], JSON.stringify(payload));
    await helper.unload();
    assert.deepEqual((await (await start({ tariff: 'gone' })).send({})).errors, ['tariff-missing']);
    await helper.unload();
    const bad = await start({}, [{ from: '2025-01-01', price: 'free' }]);
    assert.deepEqual((await bad.send({})).errors, ['bad-setting']);
    assert.match(bad.seen.caught[0].error.message, /Rate 1 \(2025-01-01\): price/);
  });

  it('prints all that a statement needs, in both languages, and no foreign markup', async () => {
    const { send } = await start({ month, form: 'html', issuer: 'Example Ltd\n1 Sample Road', issue: true });
    const text = (html) =>
      html
        .replace(/<style>[^]*<\/style>/, '')
        .replace(/<[^>]+>/g, ' ')
        .replace(/\s+/g, ' ');
    const [hostile, english] = (await send({})).good;
    assert.ok(hostile.includes('=&lt;b&gt;x') && !hostile.includes('<b>x'));
    for (const expected of [
      'Charging statement March 2025 No. 2 Issued by Example Ltd 1 Sample Road Charges of Driver A Staff no. 0001',
      'Period 2025-03-01 – 2025-03-31 Time zone Europe/Berlin',
      '1 2025-03-03 18:00 2025-03-03 19:00 HOME 0.0100 1,234.5778 1,234.5678 0.30 370.37',
      'Net sum 1,237.9178 371.38 VAT, 19% of 371.38 70.56 Total 441.94 EUR',
      'It was credited by a credit note.',
      'it does not prove which meter signed',
      'not a tax invoice',
    ])
      assert.ok(text(english).includes(expected), `${expected}\n${text(english)}`);
    const [german] = (await send({ payload: { user: 'Driver A', language: 'de' } })).good;
    assert.match(
      text(german),
      /Ladeabrechnung März 2025 Nr. 2 .* 03.03.2025 18:00 .* 1.234,5678 .* Gesamtbetrag 441,94 EUR/,
    );
  });

  it('writes a CSV whose columns add up to the totals, and that runs no formula', async () => {
    const { send } = await start({ month, form: 'csv' });
    const [hostile, english] = (await send({})).good.map((csv) => parse(csv, { bom: true, columns: true }));
    assert.equal(hostile[0].User, "'=<b>x</b>;'@SUM(1)");
    assert.deepEqual(
      english.map((row) => [row.kWh, row.Amount, row['Left out because'] !== '']),
      [
        ['1234.5678', '370.37', false],
        ['3.35', '1.01', false],
        ['', '70.56', false],
        ['', '', true],
      ],
    );
    const [german] = (await send({ payload: { user: 'Driver A', language: 'de' } })).good;
    assert.equal(parse(german, { bom: true, columns: true, delimiter: ';' })[0].Betrag, '370,37');
  });

  for (const language of ['en', 'de']) {
    it(`writes a ZIP that verifies to the same kWh, in ${language}`, async () => {
      const { send } = await start({ month, user: 'Driver A', form: 'zip', language });
      for (const issue of [false, true]) {
        const [zip] = (await send({ payload: { issue } })).good;
        const types = Object.keys(unzipSync(zip)).map((name) => path.extname(name));
        assert.deepEqual(types, ['.html', '.csv', '.xml', '.xml']);
        const { count, billable, sumWh } = await checkReceipts(zip);
        assert.deepEqual([count, billable, sumWh], [2, 2, '1237917.8']);
        assert.deepEqual((await send({})).good, [zip]);
      }
    });
  }

  it('says so where a receipt verifies only if gaps are allowed', async () => {
    const socket = (counter, user) =>
      signedCharge('2025-04-02T10:00Z', 4000, {
        user,
        meterId: `SOCKET-${counter}`,
        gateway: 'STATION',
        counter,
        counterStep: 2,
      });
    await usesOf(database).store([socket(1, 'CARD-A'), socket(2, 'CARD-B')]);
    const { send } = await start({ month: '2025-04', user: 'Driver A', issue: true });
    const [{ lines }, page, zip] = (await send({}, { payload: { form: 'html' } }, { payload: { form: 'zip' } })).good;
    assert.deepEqual(
      lines[0].warnings.map(({ code }) => code),
      ['receipt-has-gap'],
    );
    assert.match(page, /Line 1:.* allow gaps/);
    assert.equal((await checkReceipts(zip, { allowGaps: true })).sumWh, '4000');
  });

  it('states a gas meter by volume and energy', async () => {
    const more = { medium: 'gas', stepMs: 86_400_000 };
    const valuesAt = (hours) => ({ volume: 1000 + hours / 8 });
    await usesOf(database).store(readingsBetween('GAS', '2025-01-31T23:00Z', '2025-02-28T23:00Z', valuesAt, more));
    const rates = [{ from: '2025-01-01', medium: 'gas', price: 0.1, kwhPerM3: 10.5 }];
    const { send } = await start({ month: '2025-02', meterId: 'GAS' }, rates);
    const [{ energyWh, volumeM3, amount }, page] = (await send({}, { payload: { form: 'html' } })).good;
    assert.deepEqual([energyWh, volumeM3, amount], ['882000', '84', '88.20']);
    assert.match(page, /1,000.000 m³.*1,084.000 m³.*84.000 m³<br>882.000 kWh[^]*They are not signed/);
  });

  it('shows the dashboard the same documents, which issues none', async () => {
    const view = readView(dbNode);
    const request = { month, tariff: flatTariff('0.5', '€') };
    const overview = async () =>
      (await monthOverview(database, view, request)).map(({ name, amount, number }) => [name, amount, number]);
    const { send } = await start({ month, form: 'zip', user: 'Driver A', issue: true });
    const [{ user }] = await monthOverview(database, view, request);
    const draft = await statementFile(database, view, { ...request, user, form: 'html', language: 'en', issue: true });
    assert.match(draft.content, /Draft, not issued[^]*2.50 €/);
    const [issued] = (await send({})).good;
    assert.deepEqual(await overview(), [
      [HOSTILE, '2.50', null],
      ['Driver A', '441.94', 1],
    ]);
    const file = await statementFile(database, view, { ...request, user: 'CARD-A', form: 'zip', language: 'en' });
    assert.deepEqual(file, {
      filename: 'statement-2025-03-Driver-A-no-1.zip',
      type: 'application/zip',
      content: issued,
    });
    const atMeter = await monthOverview(database, view, { ...request, meterId: HOSTILE });
    assert.deepEqual(
      atMeter.map(({ energyWh }) => energyWh),
      ['5000'],
    );
    await send({ payload: { user: HOSTILE, meterId: HOSTILE } });
    assert.deepEqual((await overview())[0], [HOSTILE, '1.79', 2]);
    const chosen = await statementFile(database, view, { ...request, user, number: 2, form: 'csv', language: 'en' });
    assert.match(chosen.filename, /-no-2.csv$/);
  });
});
