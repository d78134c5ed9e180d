// One suite on both kinds of database.
const assert = require('node:assert/strict');
const path = require('node:path');
const { Client } = require('pg');
const { answer } = require('../../dist/lib/store/answers');
const { storeCharge } = require('../../dist/lib/store/charges/store-charge');
const { Database } = require('../../dist/lib/store/database');
const { readView } = require('../../dist/lib/store/view');
const { readQuestion } = require('../../dist/lib/store/question');
const { cleanUp, scratchDirectory } = require('./processes');
const { postgresFolder, startPostgres } = require('./services');

async function onPostgres({ host, port, user, database }, statement) {
  const client = new Client({ host, port, user, database });
  await client.connect();
  return client.query(statement).finally(() => client.end());
}

/** `body` gets `{ kind, locate, open }`: a new, empty database, and a connection that is closed after the test. */
function describeDatabases(title, body) {
  for (const kind of ['sqlite', 'postgres']) {
    const name = `${title}, on ${kind}`;
    if (kind === 'postgres' && !postgresFolder()) {
      if (process.env.CI) it(name, () => assert.fail('PostgreSQL is not installed.'));
      else console.log(`Left out, as PostgreSQL is not installed: ${title}`);
      continue;
    }
    describe(name, function () {
      this.timeout(120_000);
      const opened = new Set();
      let count = 0;
      const place = {
        kind,
        async locate() {
          if (kind === 'sqlite') return { kind, path: path.join(scratchDirectory(), 'test.sqlite') };
          const { PGHOST: host, PGPORT, PGUSER: user } = place.server.env;
          const location = { kind, host, port: Number(PGPORT), user, database: `test${++count}` };
          await onPostgres({ ...location, database: 'postgres' }, `CREATE DATABASE ${location.database}`);
          return location;
        },
        /** Locations that differ in `worker` get a connection each, as two processes would. */
        open(location, worker = undefined) {
          const database = Database.acquire({ ...location, worker });
          const close = () => opened.delete(close) && database.release();
          opened.add(close);
          return { database, close, ...usesOf(database) };
        },
      };
      if (kind === 'postgres') before(async () => (place.server = await startPostgres()));
      afterEach(() => Promise.all([...opened].map((close) => close())));
      after(cleanUp);
      body(place);
    });
  }
}

function usesOf(database) {
  return {
    async ask(question, settings = { timeZone: 'UTC' }) {
      const view = readView(settings);
      return answer(database, readQuestion(question, view.calendar), view);
    },
    store: (items) =>
      Promise.all(
        items.map((item) =>
          item.records ? storeCharge(database, item, readView({}).calendar) : database.archive.addRecord(item),
        ),
      ),
    sql: (statement) => database.queue.transact('write', (sql) => sql.all(statement)),
  };
}

module.exports = { describeDatabases, onPostgres, usesOf };
