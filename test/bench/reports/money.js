// A year's cost under quarter-hour prices beside its consumption, and the statements of ever more people.
const assert = require('node:assert/strict');
const path = require('node:path');
const { readTariff } = require('../../../dist/lib/billing/tariffs/price-list');
const { Calendar } = require('../../../dist/lib/core/calendar');
const { writeFile } = require('../../../dist/lib/outputs/statements/file');
const { Database } = require('../../../dist/lib/store/database');
const { readConsumption } = require('../../../dist/lib/store/history/consumption');
const { costRows } = require('../../../dist/lib/store/history/cost');
const { storePrices } = require('../../../dist/lib/store/history/prices');
const { usesOf } = require('../../support/databases');
const { collect, HOUR, MINUTE, pricesFrom, readingsBetween, signedCharge } = require('../../support/money');
const { scratchDirectory } = require('../../support/processes');
const { times } = require('../inputs');
const { longestStall, median } = require('../measure');

const FROM = '2024-12-31T23:00Z';
const TO = '2025-12-31T23:00Z';
const QUARTERS = 365 * 96;
const CHARGES_EACH = 5;

const openDatabase = () => Database.acquire({ kind: 'sqlite', path: path.join(scratchDirectory(), 'money.sqlite') });

async function msFor(work) {
  const started = performance.now();
  await work();
  return performance.now() - started;
}

async function* yearsCost() {
  const database = openDatabase();
  const valuesAt = (hours) => ({ energyImport: Math.round(1e7 + 4000 * hours + 600 * Math.sin(hours)) / 10 });
  const readings = readingsBetween('home', FROM, TO, valuesAt, { stepMs: 7.5 * MINUTE });
  while (readings.length > 0) {
    await usesOf(database).store(readings.splice(0, 2000));
    await database.archive.settle();
  }
  const prices = times(QUARTERS, (index) => (0.09 + 0.11 * Math.sin(index / 7)).toFixed(5));
  await storePrices(database, 'spot', 'EUR', pricesFrom(FROM, 15, prices));
  const tariff = readTariff({
    rates: [{ from: '2025-01-01', series: 'spot', price: 0.17, yearlyCharge: 150, vat: 19 }],
  });
  const calendar = new Calendar('Europe/Berlin');
  const year = { from: Date.parse(FROM), to: Date.parse(TO) };
  const ask = (count, read) => async () => {
    const rows = await database.archive.read(async (history) => read(history, await history.meter('home')));
    assert.equal(rows.filter(({ total }) => total !== null).length, count);
  };
  const cost = ask(365, (history, meter) => costRows(history, meter, year, 'day', calendar, tariff));
  const consumption = ask(QUARTERS, (history, meter) =>
    readConsumption(history, meter, 'energyImport', year, 'quarter-hour', calendar),
  );
  const rounds = [];
  while (rounds.length < 7) rounds.push({ cost: await msFor(cost), consumption: await msFor(consumption) });
  const ms = (name) => median(rounds.map((round) => round[name])).toFixed(0);
  const ratio = median(rounds.map((round) => round.cost / round.consumption)).toFixed(2);
  yield `A year's cost by day under quarter-hour prices: ${ms('cost')} ms, ${ratio} times its consumption by quarter hour (${ms('consumption')} ms), longest stall ${(await longestStall(cost)).toFixed(0)} ms`;
  await database.release();
}

async function* statements(people) {
  const database = openDatabase();
  const signCharge = (person, day) =>
    signedCharge(Date.UTC(2025, 2, 2) + 24 * HOUR * day, 9000, {
      user: `CARD-${person}`,
      meterId: `BOX-${person}`,
      counter: 1 + 2 * day,
      startWh: 9000 * (day + 1),
    });
  for (let person = 0; person < people; person++)
    await usesOf(database).store(times(CHARGES_EACH, (day) => signCharge(person, day)));
  const draftMs = await msFor(() => collect(database, '2025-03'));
  const issueMs = await msFor(async () => {
    const issued = await collect(database, '2025-03', { issue: true, withReceipts: true });
    assert.equal(issued.at(-1).statement.number, people);
    for (const one of issued) writeFile(one, 'zip', 'en');
  });
  const each = (ms) => (ms / people).toFixed(1);
  yield `Statements of ${people} people with ${CHARGES_EACH} charges: ${each(draftMs)} ms for each draft, ${each(issueMs)} ms for each issued as a ZIP`;
  await database.release();
}

async function* money() {
  yield* yearsCost();
  for (const people of [100, 1000]) yield* statements(people);
}

module.exports = { name: 'money', run: money };
