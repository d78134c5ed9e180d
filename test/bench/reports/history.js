// The size of a year's history, how fast its chart answers, and how long the database holds up other work.
const fs = require('node:fs');
const path = require('node:path');
const { Database } = require('../../../dist/lib/store/database');
const { storeImportedHistory } = require('../../../dist/lib/store/history/import');
const { usesOf } = require('../../support/databases');
const { scratchDirectory } = require('../../support/processes');
const { reading, START } = require('../../support/readings');
const { longestStall, median } = require('../measure');

const DAY = 1440;
const YEAR = 365 * DAY;

const ms = (minute) => START + 60_000 * minute;

/** What a three-phase household meter sends. */
function valuesAt(minute) {
  const power = Math.round(400 + 350 * Math.sin(minute * 7.3));
  const values = { energyImport: Math.round(1e9 + 66.7 * minute) / 10, energyExport: Math.round(2e7 + minute), power };
  for (const phase of [1, 2, 3]) {
    values[`voltageL${phase}`] = Math.round(2300 + 30 * Math.sin(minute * phase)) / 10;
    values[`currentL${phase}`] = Math.round(power / (3 + phase)) / 100;
  }
  return values;
}

async function feed({ archive }, meterId, from, to, step) {
  for (let index = 0; from + index * step < to; index++) {
    const minute = from + index * step;
    await archive.addRecord(reading(meterId, minute, valuesAt(minute)));
    if (index % 500 === 499) await archive.settle();
  }
  await archive.settle();
}

const askYear = (database, question) =>
  usesOf(database).ask({ meterId: 'home', from: ms(-YEAR), to: ms(0), ...question });

async function medianMs(work, rounds) {
  const spent = [];
  while (spent.length < rounds) {
    const started = performance.now();
    await work();
    spent.push(performance.now() - started);
  }
  return median(spent);
}

/** A chart is the power curve and the energy of each day. */
function chartMs(database, meterId = 'home') {
  return medianMs(async () => {
    await askYear(database, { meterId, query: 'series' });
    await askYear(database, { meterId, query: 'consumption', per: 'day' });
  }, 9);
}

/** Storing alone, without reading a file. */
async function* imported(database) {
  const starts = Float64Array.from({ length: (10 * YEAR) / 15 }, (_, index) => ms(15 * index - 10 * YEAR));
  for (const kind of ['amounts', 'totals']) {
    const ends = starts.map((start) => (kind === 'amounts' ? start + 900_000 : start));
    const values = starts.map((_, index) => (kind === 'amounts' ? index % 397 : 200 * index + (index % 97)));
    const series = ['energyImport', 'energyExport'].map((name) => ({ name, kind, starts, ends, values }));
    const started = performance.now();
    const stallMs = await longestStall(() =>
      storeImportedHistory(database, [{ meterId: kind, medium: 'electricity', series }]),
    );
    const seconds = (performance.now() - started) / 1000;
    yield `Storing ten years of imported ${kind}, two registers: ${seconds.toFixed(1)} s, longest stall ${stallMs.toFixed(0)} ms`;
    yield `A year's chart of them: ${(await chartMs(database, kind)).toFixed(0)} ms`;
  }
}

async function* history() {
  const file = path.join(scratchDirectory(), 'history.sqlite');
  let database = Database.acquire({ kind: 'sqlite', path: file });
  // Each age gets as many readings as fill its finest tier, which leaves the rows that one a second would.
  await feed(database, 'home', -YEAR, -15 * DAY, 7.5);
  await feed(database, 'home', -15 * DAY, -DAY, 0.5);
  const stallMs = await longestStall(() => feed(database, 'home', -DAY, 0, 1 / 60));
  await database.release();
  yield `A year at one reading a second: ${(fs.statSync(file).size / 1e6).toFixed(0)} MB, longest stall ${stallMs.toFixed(0)} ms`;
  database = Database.acquire({ kind: 'sqlite', path: file });
  const chart = async (title) => `A year's chart, ${title}: ${(await chartMs(database)).toFixed(0)} ms`;
  yield await chart('one meter');
  for (const [query, per] of [
    ['consumption', 'hour'],
    ['consumption', 'quarter-hour'],
    ['peaks', 'month'],
  ]) {
    yield `A year's ${query} by ${per}: ${(await medianMs(() => askYear(database, { query, per }), 3)).toFixed(0)} ms`;
  }
  yield* imported(database);
  await feed(database, 'home', -10 * YEAR, -YEAR, 60);
  yield await chart('with ten years of history');
  for (let meter = 1; meter < 1000; meter++) await feed(database, `meter ${meter}`, -YEAR, 0, 30 * DAY);
  yield await chart('among 1,000 meters');
  await database.release();
}

module.exports = { name: 'history', run: history };
