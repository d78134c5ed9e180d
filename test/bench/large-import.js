// Imports one file in a process of its own, so that the memory is that of this import alone.
const { readFileSync } = require('node:fs');
const { Calendar } = require('../../dist/lib/core/calendar');
const { readImport } = require('../../dist/lib/imports');
const { Database } = require('../../dist/lib/store/database');
const { storeImport } = require('../../dist/lib/store/import-file');
const { summariseImport } = require('../../dist/lib/store/import-summary');
const { longestStall, peakMebibytes } = require('./measure');

async function measureImport(file, path) {
  const database = Database.acquire({ kind: 'sqlite', path });
  const bytes = readFileSync(file);
  const started = performance.now();
  let summary;
  const stallMs = await longestStall(async () => {
    const found = await readImport(bytes, {}, new Calendar('Europe/Vienna'));
    summary = await summariseImport(found);
    await storeImport(database, found, { meterId: 'home' });
  });
  const ms = performance.now() - started;
  await database.release();
  const { userCPUTime, systemCPUTime } = process.resourceUsage();
  return { summary, ms, stallMs, cpuMs: (userCPUTime + systemCPUTime) / 1000, mebibytes: peakMebibytes() };
}

measureImport(process.argv[2], process.argv[3]).then((result) => console.log(JSON.stringify(result)));
