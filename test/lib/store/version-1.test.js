// The files in test/version-1 were written by commit ee00b1c, running in Node-RED on simulated meters.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { verifyOcmf } = require('../../../dist/lib');
const { storedClockLog } = require('../../../dist/lib/store/state/clock-log');
const { StoredKeys } = require('../../../dist/lib/store/state/learned-keys');
const { KeyStore } = require('../../../dist/lib/trust/key-store');
const { ledgerOn, verdictOf } = require('../../support/charges');
const { describeDatabases, onPostgres } = require('../../support/databases');
const { scratchDirectory } = require('../../support/processes');
const { forger, ocmf, reading, signer, step } = require('../../support/signing');

const FOLDER = path.join(__dirname, '../../version-1');
const JOURNALS = path.join(FOLDER, 'user-directory/meterproof');
const { ledger: LEDGER } = require('../../version-1/user-directory/context/tab/charge.json');

describeDatabases('stored state of version 1', ({ kind, locate, open }) => {
  const billed = [step(1, 'B', 1), step(2, 'C', 1.5), step(3, 'E', 2)];
  const inheriting = (database, options, state = LEDGER) =>
    ledgerOn(database, options, { timeoutMs: 1e13, inherited: async () => ({ name: 'charge', state }) });

  it('bills its open charges, and none of its finished ones in any form', async () => {
    const { database } = open(await locate());
    const ledger = inheriting(database);
    const [summary] = verifyOcmf(ocmf({ PG: 'T2', RD: [reading('B', 1), reading('E', 2)] }), signer);
    assert.deepEqual([await ledger.sweep(), await ledger.run(...billed, summary, step(5, 'E', 7))], [[], ['5000']]);
    assert.deepEqual(await inheriting(database).run(step(4, 'B', 2), step(5, 'E', 7)), []);
    const [later] = verifyOcmf(ocmf({ PG: 'T999', RD: [reading('B', 1), reading('E', 2)] }), signer);
    assert.deepEqual(await ledger.run(later), []);
    await assert.rejects(inheriting(database, {}, { ...LEDGER, version: 2 }).run(billed[0]), {
      code: 'state-unreadable',
    });
  });

  it('marks a charge that allowGaps may have billed there already', async () => {
    const charges = await inheriting(open(await locate()).database, { allowGaps: true }).sweep();
    assert.deepEqual(
      charges.map(({ energyWh, isRepeated }) => [energyWh, isRepeated]),
      [['3000', true]],
    );
  });

  it('keeps its clock marks', async () => {
    const { queue } = open(await locate()).database;
    const mark = await storedClockLog(queue, JOURNALS, assert.ifError).get('001SIM0000000042');
    assert.match(mark, /^\d{13} 0$/);
    assert.equal(await storedClockLog(queue, undefined, assert.ifError).get('001SIM0000000042'), mark);
  });

  async function learning(database, folder, complaints = []) {
    const learned = new StoredKeys(database.queue, folder, (message) => complaints.push(message));
    await learned.load();
    const keys = new KeyStore({ policy: 'first-use' }, learned);
    const verify = (MS, by) => verifyOcmf(ocmf({ MS }, by), { keys, publicKey: by.publicKey });
    const settle = async (records) => (await learned.save(records), records[0].reason?.code);
    return { learned, verify, settle, verdict: (MS, by) => settle(verify(MS, by)) };
  }

  it('keeps its learned keys, and learns none anew for a meter whose line is damaged', async () => {
    const { database } = open(await locate());
    const folder = scratchDirectory();
    const complaints = [];
    const text = fs.readFileSync(path.join(JOURNALS, 'learned-keys-keys.jsonl'), 'utf8');
    fs.writeFileSync(path.join(folder, 'learned-keys-keys.jsonl'), text.slice(0, -20));
    await learning(database, folder, complaints);
    assert.match(complaints.join(), /^Line 3 of .* is damaged. Pin the key of GAP.$/);
    const { verdict, learned } = await learning(database);
    assert.deepEqual(
      [await verdict('TEST-1', forger), await verdict('TEST-1', signer), await verdict('GAP', forger)],
      ['key-changed', undefined, 'key-unreadable'],
    );
    assert.equal(await learned.forget('gap'), true);
    assert.equal(await (await learning(database, folder)).verdict('GAP', signer), undefined);
  });

  it('lets only one of two workers learn a key', async () => {
    const location = await locate();
    const first = await learning(open(location).database);
    const second = await learning(open(location, 2).database);
    const real = first.verify('NEW', signer);
    const forged = second.verify('NEW', forger);
    assert.deepEqual(
      [await first.settle(real), await second.settle(forged), await second.verdict('NEW', signer)],
      [undefined, 'key-changed', undefined],
    );
  });

  if (kind === 'sqlite') {
    it("takes over the dashboard example's tables, once", async () => {
      const location = await locate();
      fs.copyFileSync(path.join(FOLDER, 'dashboard.sqlite'), location.path);
      await open(location).ask({});
      const { ask, sql, database } = open(location, 2);
      const old = async (table, column) =>
        (await sql(`SELECT ${column} FROM ${table}`)).map((row) => JSON.parse(row[column]));
      const sorted = (items) => items.toSorted((left, right) => left.id.localeCompare(right.id));
      const records = await old('records', 'record');
      const charges = await old('charges', 'charge');
      assert.deepEqual(sorted(await ask({ query: 'records' })), sorted(records.filter(({ signature }) => signature)));
      assert.deepEqual(await ask({ query: 'rejected' }), await old('rejected', 'record'));
      assert.equal(charges.length, 3);
      for (const charge of charges) {
        const [listed] = await ask({ query: 'charges', id: charge.id });
        assert.deepEqual(listed, { ...listed, ...charge, isOwed: charge.billable });
      }
      const powers = records
        .filter(({ format }) => format === 'sml')
        .map(({ receivedAt, values }) => [receivedAt, values.power]);
      assert.deepEqual(
        (await ask({ query: 'series', meterId: '1SIM0000000001' })).map(({ time, value }) => [time, value]),
        powers.sort(),
      );
      assert.deepEqual(await ledgerOn(database).run(...charges.flatMap((charge) => charge.records)), []);
    });
  } else {
    it("takes over the fleet example's tables: its bills, its open charges and their faults", async () => {
      const location = await locate();
      await onPostgres(location, fs.readFileSync(path.join(FOLDER, 'fleet.sql'), 'utf8'));
      const { ask, sql, database } = open(location);
      const ledger = ledgerOn(database, { allowGaps: true });
      await ledger.sweep();
      assert.deepEqual(
        await ledger.run(...billed, step(2, 'E', 5, { MS: 'OPEN' }), step(3, 'E', 5, { MS: 'FAULTY' })),
        ['4000', 'meter-fault'],
      );
      assert.deepEqual((await ask({ query: 'charges' })).map(verdictOf).sort(), ['1000', '4000', 'meter-fault']);
      assert.deepEqual(
        [(await ask({ query: 'rejected' })).length, await sql('SELECT count(*) AS count FROM records')],
        [2, [{ count: 5 }]],
      );
    });
  }
});
