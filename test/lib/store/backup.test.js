const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { verifyCharges } = require('../../../dist/lib');
const { backUp, restore } = require('../../../dist/lib/store/admin/backup');
const { listTables } = require('../../../dist/lib/store/sql/catalogue');
const { describeDatabases } = require('../../support/databases');
const { scratchDirectory } = require('../../support/processes');
const { reading } = require('../../support/readings');
const { signer, step } = require('../../support/signing');
const { overwriteRootPage, queryFile } = require('../../support/sqlite-file');

const QUESTIONS = [
  { query: 'meters' },
  { query: 'series', meterId: 'A' },
  { query: 'consumption', per: 'hour' },
  { query: 'charges' },
  { query: 'records' },
];

describeDatabases('a backup', ({ kind, locate, open }) => {
  const newFile = (name = 'backup.sqlite') => path.join(scratchDirectory(), 'folder', name);
  const askAll = ({ ask }) => Promise.all(QUESTIONS.map((question) => ask(question)));
  const readAllRows = ({ database }) =>
    database.queue.transact('read', async (sql) => {
      const rows = [];
      for (const table of await listTables(sql))
        rows.push(...(await sql.all(`SELECT * FROM ${table}`)).map((row) => table + JSON.stringify(row)));
      return rows.sort();
    });

  async function filled() {
    const use = open(await locate());
    const charges = verifyCharges([step(1, 'B', 1, { ID: 'Å€' }), step(2, 'E', 2.5, { ID: 'Å€' })], {
      publicKey: signer.publicKey,
    });
    const readings = Array.from({ length: 400 }, (_, at) =>
      reading('A', at, { power: at / 3, energyImport: 0.1 * at }),
    );
    await use.store([...charges, ...readings]);
    return use;
  }

  it('is one file that restores the same rows and answers, into either kind', async () => {
    const source = await filled();
    const file = newFile();
    const { count, bytes } = await backUp(source.database, file);
    const rows = await readAllRows(source);
    assert.deepEqual(
      [fs.readdirSync(path.dirname(file)), count, bytes],
      [['backup.sqlite'], rows.length, fs.statSync(file).size],
    );
    const answers = await askAll(source);
    assert.equal(answers[3][0].energyWh, '1500');
    let from = file;
    // By way of SQLite, so that PostgreSQL is filled from a backup of the other kind.
    for (const location of [{ kind: 'sqlite', path: newFile('moved.sqlite') }, await locate()]) {
      const target = open(location);
      await target.ask({ query: 'meters' });
      await restore(target.database, from);
      assert.deepEqual([await readAllRows(target), await askAll(target)], [rows, answers]);
      await backUp(target.database, (from = newFile()));
    }
  });

  it('shows one moment while records flow', async () => {
    const { database, sql } = await filled();
    // Each commit adds a row to the first table that is copied and to a late one.
    const write = (number) =>
      database.queue.transact('write', async (within) => {
        await within.insert('meterproof_keys (meter_id, public_key)', [[`M${number}`, 'key']]);
        await within.insert('meterproof_state (name, value)', [[`M${number}`, 'value']]);
      });
    const file = newFile();
    let isDone = false;
    const backup = backUp(database, file).finally(() => (isDone = true));
    for (let number = 0; !isDone; number++) await write(number);
    await backup;
    const COUNTS = `SELECT (SELECT count(*) FROM meterproof_keys) AS early, (SELECT count(*) FROM meterproof_state WHERE value = 'value') AS late`;
    const [[copied], [now]] = [await queryFile(file, COUNTS), await sql(COUNTS)];
    assert.equal(copied.early, copied.late);
    assert.ok(copied.early < now.early);
  });

  it('is restored only into an empty database', async () => {
    const file = newFile();
    await backUp((await filled()).database, file);
    const target = open(await locate());
    await target.store([step(9, 'B', 9)]);
    await assert.rejects(restore(target.database, file), { code: 'database-not-empty' });
    assert.equal((await target.ask({ query: 'records' })).length, 1);
  });

  it('leaves nothing behind when its restore fails or is stopped midway', async () => {
    const file = newFile();
    await backUp((await filled()).database, file);
    const target = open(await locate());
    const whole = fs.readFileSync(file);
    for (const content of [whole.subarray(0, whole.length / 2), 'some text', '', undefined]) {
      const bad = path.join(scratchDirectory(), 'bad.sqlite');
      if (content !== undefined) fs.writeFileSync(bad, content);
      await assert.rejects(restore(target.database, bad), { code: 'bad-backup' });
    }
    const stopMidway = {
      throwIfAborted() {
        if (target.database.progress?.done > 2) throw new Error('stopped');
      },
    };
    await assert.rejects(restore(target.database, file, stopMidway), /stopped/);
    assert.deepEqual((await askAll(target)).flat(), []);
    await restore(target.database, file);
    assert.equal((await target.ask({ query: 'charges' })).length, 1);
  });

  it('brings back a database that is gone, while work waits for it', async () => {
    const file = newFile();
    await backUp((await filled()).database, file);
    const usedFile = path.join(scratchDirectory(), 'used');
    fs.writeFileSync(usedFile, '');
    const target = open({ ...(await locate()), usedFile });
    const waiting = target.store([step(3, 'B', 3)]);
    await restore(target.database, file);
    await waiting;
    assert.equal((await target.ask({ query: 'records' })).length, 3);
  });

  if (kind !== 'sqlite') return;

  it('is restored without a restart, once the open file has been moved aside', async () => {
    const file = newFile();
    await backUp((await filled()).database, file);
    const location = { ...(await locate()), usedFile: path.join(scratchDirectory(), 'used') };
    const target = open(location);
    await target.store([step(9, 'B', 9)]);
    for (const ending of ['', '-wal']) fs.renameSync(location.path + ending, `${location.path}.aside${ending}`);
    const waiting = target.store([step(3, 'B', 3)]);
    await restore(target.database, file);
    await waiting.then(target.close);
    const counters = async (use) => (await use.ask({ query: 'records' })).map(({ details }) => details.PG).sort();
    assert.deepEqual(await counters(open(location)), ['T1', 'T2', 'T3']);
    assert.deepEqual(await counters(open({ kind, path: `${location.path}.aside` })), ['T9']);
  });

  it('replaces no other file, and no good backup by a failed one', async () => {
    const { database, close } = await filled();
    const file = newFile();
    await backUp(database, file);
    const flows = path.join(path.dirname(file), 'flows.json');
    fs.writeFileSync(flows, '[]');
    await backUp(database, file);
    // A database that is closed now, and that began as the copy of a backup.
    const idle = { kind, path: path.join(scratchDirectory(), 'idle.sqlite') };
    fs.copyFileSync(file, idle.path);
    const used = open(idle);
    await used.store([step(9, 'B', 9)]).then(used.close);
    const foreign = path.join(scratchDirectory(), 'foreign.sqlite');
    await queryFile(foreign, 'CREATE TABLE notes (text)');
    for (const other of [database.location.path, idle.path, foreign, flows, path.dirname(file)])
      await assert.rejects(backUp(database, other), { code: 'bad-setting' });
    await close();
    const good = fs.readFileSync(file);
    await overwriteRootPage(database.location.path, 'meterproof_records');
    await assert.rejects(backUp(open(database.location).database, file), /is damaged/);
    assert.deepEqual([fs.readFileSync(file).equals(good), fs.readdirSync(path.dirname(file)).length], [true, 2]);
  });
});
