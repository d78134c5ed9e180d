const path = require('node:path');
const Sqlite = require('libsql');
const { verifyOcmf } = require('../../../dist/lib');
const { Database } = require('../../../dist/lib/store/database');
const { scratchDirectory } = require('../../support/processes');
const { ocmfRecords } = require('../inputs');
const { compare } = require('../measure');

const BATCH = 1000;

/** Both sides write each record as JSON under its id, and have each batch on disk before they go on. */
async function storing() {
  const records = ocmfRecords(5 * BATCH).flatMap(({ text, publicKey }) => verifyOcmf(text, { publicKey }));
  let round = 0;
  const fresh = () =>
    records.map((record) => ({ ...record, id: record.id.slice(0, 56) + String(round++).padStart(8) }));
  const folder = scratchDirectory();
  const database = Database.acquire({ kind: 'sqlite', path: path.join(folder, 'ours.sqlite') });
  const bare = new Sqlite(path.join(folder, 'bare.sqlite'));
  bare.exec(
    'PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE records (id TEXT PRIMARY KEY, record TEXT)',
  );
  const insert = bare.prepare('INSERT INTO records VALUES (?, ?)');
  const insertAll = bare.transaction((batch) =>
    batch.forEach((record) => insert.run(record.id, JSON.stringify(record))),
  );
  const result = await compare(
    async () => {
      await Promise.all(fresh().map((record) => database.archive.addRecord(record)));
      await database.archive.settle();
      return records.length;
    },
    () => {
      for (const all = fresh(); all.length > 0;) insertAll(all.splice(0, BATCH));
      return records.length;
    },
    7,
  );
  bare.close();
  await database.release();
  return result;
}

module.exports = [['Storing signed records', 'bare batched inserts', 0.25, storing]];
