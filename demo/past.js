// Fills a new database with thirteen simulated months.
const fs = require('node:fs');
const { createKeyStore, verifyCharges, verifyOcmf } = require('../dist/lib');
const { Calendar } = require('../dist/lib/core/calendar');
const { pastCharges, pastImports, pastReadings } = require('../dist/lib/sim/past');
const { storeCharge } = require('../dist/lib/store/charges/store-charge');
const { Database } = require('../dist/lib/store/database');
const { storeImportedHistory } = require('../dist/lib/store/history/import');

const READINGS_AT_ONCE = 2000;

async function storeReadings({ archive }, now) {
  let count = 0;
  for (const record of pastReadings(now)) {
    await archive.addRecord(record);
    if (++count % READINGS_AT_ONCE === 0) await archive.settle();
  }
}

async function storeCharges(database, now, entries) {
  const keys = createKeyStore({ entries });
  const calendar = new Calendar();
  const charges = verifyCharges(verifyOcmf(pastCharges(now), { keys }), { keys });
  await Promise.all(charges.map((charge) => storeCharge(database, charge, calendar)));
}

/** `entries` are those of a meter-keys node. The file gets its name only once it is whole. */
async function storePast(file, entries) {
  const path = `${file}.unfinished`;
  for (const suffix of ['', '-wal', '-shm']) fs.rmSync(path + suffix, { force: true });
  const database = Database.acquire({ kind: 'sqlite', path });
  const now = Date.now();
  try {
    await storeReadings(database, now);
    await storeImportedHistory(database, pastImports(now));
    await storeCharges(database, now, entries);
    await database.archive.settle();
  } finally {
    await database.release();
  }
  fs.renameSync(path, file);
}

module.exports = { storePast };
