const assert = require('node:assert/strict');
const fs = require('node:fs');
const { SqliteDriver } = require('../../../dist/lib/store/sql/sqlite');
const { ledgerOn } = require('../../support/charges');
const { describeDatabases } = require('../../support/databases');
const { reading } = require('../../support/readings');
const { step } = require('../../support/signing');

describeDatabases('a database in trouble', (place) => {
  const { kind, locate, open } = place;
  const [B, E] = [step(1, 'B', 1), step(2, 'E', 2)];

  /** Each starts the trouble, and gives what ends it. */
  const TROUBLES = {
    sqlite: {
      async 'locked by another program'(location) {
        // The same engine, since two copies of SQLite in one process do not see each other's locks.
        const other = new SqliteDriver(location.path);
        await other.begin('write');
        return () => other.close();
      },
    },
    postgres: {
      async away() {
        await place.server.stop();
        return () => place.server.start();
      },
    },
  };

  for (const [title, begin] of Object.entries(TROUBLES[kind])) {
    it(`fails with a code while it is ${title}, loses nothing acknowledged, and recovers`, async () => {
      const location = await locate();
      const { database, store, ask } = open(location);
      const ledger = ledgerOn(database);
      await ledger.run(B);
      await store([reading('A', 0, { power: 1 })]);
      await store([reading('A', 1, { power: 2 })]);
      const end = await begin(location);
      await assert.rejects(ledger.run(E), { code: 'database-unavailable' });
      const crowd = await Promise.allSettled(Array.from({ length: 10_005 }, () => database.archive.addRecord(B)));
      assert.deepEqual(
        [...new Set(crowd.map(({ reason }) => reason.code))],
        ['database-unavailable', 'limit-exceeded'],
      );
      await end();
      assert.deepEqual(await ledger.run(E), ['1000']);
      assert.deepEqual(
        (await ask({ query: 'series', meterId: 'A' })).map(({ value }) => value),
        [1, 2],
      );
    });

    it(`rides out being ${title} for a moment`, async () => {
      const location = await locate();
      const ledger = ledgerOn(open(location).database);
      await ledger.run(B);
      const end = await begin(location);
      const verdicts = ledger.run(E);
      await end();
      assert.deepEqual(await verdicts, ['1000']);
    });
  }

  it('refuses a newer version, and leaves it as it is', async () => {
    const location = await locate();
    const first = open(location);
    await first.sql("UPDATE meterproof_state SET value = '99' WHERE name = 'version'");
    await assert.rejects(open(location, 2).store([B]), { code: 'state-unreadable' });
    assert.deepEqual(await first.sql('SELECT hash FROM meterproof_records'), []);
  });

  it('stores text that no column could hold, and lets one bad item fail alone', async () => {
    const { database, store, ask } = open(await locate());
    const odd = step(1, 'B', 1, { MS: `\u0000\ud800${'ä'.repeat(9000)}` });
    await store([odd]);
    assert.deepEqual(
      (await ask({ query: 'records', meterId: odd.meterId })).map(({ raw }) => raw),
      [odd.raw],
    );
    const job = {
      mode: 'write',
      mostAtOnce: 9,
      run: (sql, items) => sql.insert('meterproof_keys (meter_id, public_key)', items).then(() => []),
    };
    const outcomes = await Promise.allSettled(
      [
        ['A', '1'],
        ['B', null],
        ['C', '3'],
      ].map((row) => database.queue.submit(job, row)),
    );
    assert.deepEqual(
      outcomes.map(({ reason }) => reason?.code),
      [undefined, 'database-refused', undefined],
    );
  });

  if (kind !== 'sqlite') return;

  it('leaves a file that is no database as it is', async () => {
    const location = await locate();
    fs.writeFileSync(location.path, 'precious '.repeat(200));
    await assert.rejects(open(location).store([B]), { code: 'database-unavailable', message: /not a database/ });
    assert.equal(fs.readFileSync(location.path, 'utf8'), 'precious '.repeat(200));
  });
});
