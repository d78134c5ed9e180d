// The size of a year's history, how fast its chart answers, and how long the database holds up other work.
const fs = require('node:fs');
const path = require('node:path');
const { Database } = require('../../../dist/lib/store/database');
const { usesOf } = require('../../support/databases');
const { scratchDirectory } = require('../../support/processes');
const { reading, START } = require('../../support/readings');
const { times } = require('../inputs');
const { longestStall, median } = require('../measure');

const DAY = 1440;
const YEAR = 365 * DAY;

/** What a three-phase household meter sends. */
function valuesAt(minute) {
  const power = Math.round(400 + 350 * Math.sin(minute * 7.3));
  const values = { energyImport: Math.round(1e7 + 66.7 * minute) / 10, energyExport: Math.round(2e7 + minute), power };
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

/** A chart is the power curve and the energy of each day. */
async function chartMs(database) {
  const year = { meterId: 'home', from: START, to: START + 60_000 * YEAR };
  const spent = [];
  for (const ask of times(9, () => usesOf(database).ask)) {
    const started = performance.now();
    await ask({ ...year, query: 'series' });
    await ask({ ...year, query: 'consumption', per: 'day' });
    spent.push(performance.now() - started);
  }
  return median(spent);
}

async function* history() {
  const file = path.join(scratchDirectory(), 'history.sqlite');
  let database = Database.acquire({ kind: 'sqlite', path: file });
  // Each age gets as many readings as fill its finest tier, which leaves the rows that one a second would.
  await feed(database, 'home', 0, YEAR - 15 * DAY, 7.5);
  await feed(database, 'home', YEAR - 15 * DAY, YEAR - DAY, 0.5);
  const stallMs = await longestStall(() => feed(database, 'home', YEAR - DAY, YEAR, 1 / 60));
  await database.release();
  yield `A year at one reading a second: ${(fs.statSync(file).size / 1e6).toFixed(0)} MB, longest stall ${stallMs.toFixed(0)} ms`;
  database = Database.acquire({ kind: 'sqlite', path: file });
  const chart = async (title) => `A year's chart, ${title}: ${(await chartMs(database)).toFixed(0)} ms`;
  yield await chart('one meter');
  await feed(database, 'home', -9 * YEAR, 0, 60);
  yield await chart('with ten years of history');
  for (let meter = 1; meter < 1000; meter++) await feed(database, `meter ${meter}`, 0, YEAR, 30 * DAY);
  yield await chart('among 1,000 meters');
  await database.release();
}

module.exports = { name: 'history', run: history };
