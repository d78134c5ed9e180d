// Fills a new database with a simulated month.
const { createKeyStore, verifyCharges, verifyOcmf } = require('../dist/lib');
const { pastCharges, pastReadings } = require('../dist/lib/sim/past-month');
const { Calendar } = require('../dist/lib/core/calendar');
const { storeCharge } = require('../dist/lib/store/charges/store-charge');
const { Database } = require('../dist/lib/store/database');

async function storePastMonth(path, entries) {
  const database = Database.acquire({ kind: 'sqlite', path });
  const { archive } = database;
  const keys = createKeyStore({ entries });
  const charges = verifyCharges(verifyOcmf(pastCharges(Date.now()), { keys }), { keys });
  await Promise.all([
    ...[...pastReadings(Date.now())].map((record) => archive.addRecord(record)),
    ...charges.map((charge) => storeCharge(database, charge, new Calendar())),
  ]);
  await archive.settle();
  await database.release();
}

module.exports = { storePastMonth };
