// A database that release 1.1 wrote in a real Node-RED: through its migration, a backup and a restore, with kill -9 in each.
const assert = require('node:assert/strict');
const { execFile } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { describeDatabases, onPostgres } = require('../support/databases');
const { scratchDirectory } = require('../support/processes');
const { reading, START } = require('../support/readings');
const { release } = require('../support/releases');
const { debug, onTab, startNodeRed } = require('../support/runtime');
const { forger, ocmf, signer, step } = require('../support/signing');
const { queryFile } = require('../support/sqlite-file');
const { until } = require('../support/wait');

const old = release('fff44dc');

const DAYS = 20;
const range = { meterId: 'A', from: START, to: START + DAYS * 86_400_000 };
// The oldest days are left in quarter hours alone, later ones in minutes, and the last as single readings.
const QUESTIONS = [
  { query: 'consumption', ...range, per: 'day' },
  { query: 'consumption', ...range, per: 'quarter-hour' },
  ...[0, 10, 19].map((day) => ({
    query: 'series',
    meterId: 'A',
    from: START + day * 86_400_000,
    to: START + (day + 1) * 86_400_000,
  })),
  { query: 'series', ...range },
  { query: 'records' },
];
const essence = (rows) => rows.map(({ start, time, value, id }) => [start ?? time, value, id]);

const flowsFor = (location) =>
  onTab([
    { ...location, id: 'db', type: 'meter-db', timeZone: 'UTC' },
    { id: 'keys', type: 'meter-keys', policy: 'first-use', db: 'db' },
    { id: 'verify', type: 'ocmf-verify', keys: 'keys', wires: [['verified'], ['verified']] },
    { id: 'store', type: 'meter-store', db: 'db', wires: [['stored']] },
    { id: 'charge', type: 'charge-verify', db: 'db', wires: [['bills']] },
    { id: 'query', type: 'meter-query', db: 'db', wires: [['rows']] },
    { id: 'outbox', type: 'meter-outbox', db: 'db', wires: [['repeated']] },
    { id: 'catch', type: 'catch', wires: [['errors']] },
    ...['verified', 'stored', 'bills', 'rows', 'repeated', 'errors'].map(debug),
  ]);

async function askAll(runtime) {
  for (const payload of QUESTIONS) runtime.send('query', { payload });
  return (await runtime.payloads('rows', QUESTIONS.length)).map(essence);
}

/** Gives the number of statements, or nothing if it was killed. */
const run = (settings) =>
  new Promise((resolve, reject) => {
    execFile(
      process.execPath,
      [require.resolve('../support/killed-midway'), JSON.stringify(settings)],
      (error, text) =>
        error && error.signal !== 'SIGKILL' ? reject(error) : resolve(error ? undefined : Number(text)),
    );
  });

if (old) {
  describeDatabases('a database of release 1.1', ({ kind, locate, open }) => {
    let original, answers;

    async function copyOriginal() {
      const location = await locate();
      if (kind === 'sqlite') {
        for (const ending of ['', '-wal'].filter((one) => fs.existsSync(original.path + one)))
          fs.copyFileSync(original.path + ending, location.path + ending);
      } else {
        const server = { ...location, database: 'postgres' };
        await onPostgres(server, `DROP DATABASE ${location.database}`);
        await onPostgres(server, `CREATE DATABASE ${location.database} TEMPLATE ${original.database}`);
      }
      return location;
    }

    async function readVersion(location) {
      const statement = "SELECT value FROM meterproof_state WHERE name = 'version'";
      const rows =
        kind === 'sqlite' ? await queryFile(location.path, statement) : (await onPostgres(location, statement)).rows;
      return rows[0].value;
    }

    async function assertSameAnswers(location, worker = undefined) {
      const { ask, close } = open(location, worker);
      for (const [index, question] of QUESTIONS.entries())
        assert.deepEqual(essence(await ask(question)), answers[index]);
      await close();
    }

    /** Kills the action early, in the middle and late. */
    async function killMidway(settings, statements, check) {
      for (const share of [0.3, 0.6, 0.9]) {
        assert.equal(await run({ ...settings, dieAt: Math.round(share * statements) }), undefined);
        await check();
      }
    }

    before(async () => {
      original = await locate();
      const runtime = await require(`${old}/test/support/runtime`).startNodeRed({ flows: flowsFor(original) });
      const minutes = Array.from({ length: (DAYS * 1440) / 5 + 1 }, (_, index) => 5 * index);
      runtime.send('store', {
        payload: minutes.map((at) => reading('A', at, { power: at % 977, energyImport: 1000 + 10 * at })),
      });
      for (const payload of [step(1, 'B', 1), step(2, 'E', 2), step(3, 'B', 2)]) runtime.send('charge', { payload });
      runtime.send('verify', { payload: ocmf(), publicKey: signer.publicKey });
      runtime.send('outbox', { payload: 'waiting', topic: 'records' });
      for (const name of ['stored', 'bills', 'verified', 'repeated']) await runtime.payloads(name);
      answers = await askAll(runtime);
      await runtime.child.stop();
      assert.deepEqual(
        answers.slice(0, 2).map(({ length }) => length),
        [DAYS, 96 * DAYS],
      );
    });

    it('is whole after kill -9 in its migration, and flows go on where they were', async () => {
      const statements = await run({ action: 'open', location: await copyOriginal() });
      const location = await copyOriginal();
      await killMidway({ action: 'open', location }, statements, async () =>
        assert.equal(await readVersion(location), '2'),
      );
      const runtime = await startNodeRed({ flows: flowsFor(location) });
      assert.deepEqual(await askAll(runtime), answers);
      for (const payload of [step(1, 'B', 1), step(2, 'E', 2), step(4, 'E', 7)]) runtime.send('charge', { payload });
      runtime.send('verify', { payload: ocmf({}, forger), publicKey: forger.publicKey });
      assert.deepEqual(
        (await runtime.payloads('bills')).map(({ energyWh }) => energyWh),
        ['5000'],
      );
      assert.equal((await runtime.payloads('verified'))[0].reason.code, 'key-changed');
      await until('the waiting message', () => runtime.seen('repeated').some(({ payload }) => payload === 'waiting'));
      assert.deepEqual(runtime.seen('errors'), []);
      await runtime.child.stop();
      if (kind !== 'sqlite') return;
      const copy = { kind, path: `${location.path}.version-2` };
      assert.equal(await readVersion(copy), '2');
      const restored = await locate();
      await run({ action: 'restore', location: restored, path: copy.path });
      await assertSameAnswers(restored);
    });

    it('is migrated once when two workers start together', async () => {
      const location = await copyOriginal();
      await Promise.all([1, 2].map((worker) => assertSameAnswers(location, worker)));
    });

    it('keeps its earlier backup after kill -9 in a backup, and an empty database after kill -9 in a restore', async () => {
      const location = await copyOriginal();
      const file = path.join(scratchDirectory(), 'backup.sqlite');
      await run({ action: 'open', location });
      const backup = { action: 'backup', location, path: file };
      const statements = await run(backup);
      const earlier = fs.readFileSync(file);
      await killMidway(backup, statements, () => assert.ok(fs.readFileSync(file).equals(earlier)));
      await run(backup);
      assert.deepEqual(fs.readdirSync(path.dirname(file)), ['backup.sqlite']);

      const restore = { action: 'restore', location: await locate(), path: file };
      await killMidway(restore, await run({ ...restore, location: await locate() }), async () => {
        const { ask, close } = open(restore.location);
        assert.deepEqual([await ask({ query: 'meters' }), await ask({ query: 'records' })], [[], []]);
        await close();
      });
      await run(restore);
      await assertSameAnswers(restore.location);
    });
  });
}
