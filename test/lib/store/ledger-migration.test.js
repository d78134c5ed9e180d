// The databases here are written by release 1.1 itself.
const assert = require('node:assert/strict');
const path = require('node:path');
const { createKeyStore, verifyOcmf } = require('../../../dist/lib');
const { Repeater } = require('../../../dist/lib/store/state/repeater');
const { at, ledgerOn, record, verdictOf } = require('../../support/charges');
const { describeDatabases } = require('../../support/databases');
const { release } = require('../../support/releases');
const { ocmf, signer } = require('../../support/signing');

const folder = release('fff44dc');
const old = (file) => require(path.join(folder, file));

const B = at(0, 'B', 10);
const E = at(60, 'E', 30);
const on = (MS, ...readings) => readings.map((RD, index) => RD && record(index + 1, RD, { MS }));
const BILLED = on('BILLED', B, E);
const OPEN = on('OPEN', B, E);
const UNSENT = on('UNSENT', B, E);
const ALLOWED = on('ALLOWED', B, null, E).filter(Boolean);
const GAP = on('GAP', B, at(9, 'C', 12), E);
const FAULTY = on('FAULTY', at(9, 'C', 12, { ST: 'M' }), [B, E]);
const FILED = on('FILED', B, E);
const unset = (reading, hour) => ({ ...reading, TM: `2019-01-01T0${hour}:00:00,000+0000 U` });
const UNSET = on('UNSET', [B, E].map(unset));
const CASES = [record(1, B, { MS: 'CASES', ID: 'ab' }), record(2, E, { MS: 'CASES', ID: 'AB' })];

describeDatabases('the charges of release 1.1', ({ kind, locate, open }) => {
  if (!folder) return;

  async function writeWithOldRelease(location, name) {
    const database = old('dist/lib/store/database').Database.acquire(location);
    const ledger = (options) =>
      old('test/support/charges').ledgerOn(database, options, { name, owner: name === 'shared' ? 'worker' : '' });
    const bills = await ledger().add(
      ...BILLED,
      OPEN[0],
      GAP[0],
      GAP[2],
      FAULTY[1],
      FAULTY[0],
      ...UNSET,
      ...CASES,
      UNSENT[0],
    );
    await ledger().add(...verifyOcmf(ocmf({ MS: 'NO-KEY' })));
    await old('test/support/charges')
      .ledgerOn(database, { allowGaps: true }, { name: 'node lax' })
      .add(...ALLOWED);
    await ledger().commit(UNSENT[1]);
    await old('test/support/databases').usesOf(database).store(old('dist/lib').verifyCharges(FILED));
    await new (old('dist/lib/store/repeater').Repeater)(database.queue, 'outbox', 1000).add('waiting', 'topic');
    await database.release();
    return bills.filter(({ billable }) => billable);
  }

  it('sends no bill again, completes what was open or unsent, and corrects what was wrong', async () => {
    const location = await locate();
    const bills = await writeWithOldRelease(location, kind === 'sqlite' ? 'node old id' : 'shared');
    const { database, ask } = open(location);
    const keys = createKeyStore({ policy: 'accept', entries: [{ meterId: 'NO-KEY', publicKey: signer.publicKey }] });
    assert.deepEqual(
      (await ask({ query: 'waiting' })).map(({ meterId }) => meterId),
      ['NO-KEY'],
    );
    const ledger = ledgerOn(database, { keys }, { sender: kind === 'sqlite' ? 'node new id' : 'shared' });
    const sent = await ledger.sweep(Date.now() + 120_000);
    assert.deepEqual(
      sent
        .map((charge) => [
          charge.meterId,
          verdictOf(charge),
          charge.beginWh,
          charge.withdraws,
          Boolean(charge.isRepeated),
        ])
        .sort(),
      [
        ['CASES', '20000', '10000', undefined, false],
        ['FAULTY', 'meter-fault', null, bills.find(({ meterId }) => meterId === 'FAULTY').id, false],
        ['UNSENT', '20000', '10000', undefined, true],
      ],
    );
    assert.deepEqual(await ledger.run(...BILLED, ...UNSENT, ...ALLOWED, ...FAULTY, ...UNSET, GAP[0], GAP[2]), []);
    assert.deepEqual(await ledger.run(OPEN[1], GAP[1]), ['20000', '20000']);
    assert.deepEqual(await ledger.sweep(Date.now() + 1e9), []);
    const listed = await ask({ query: 'charges' });
    assert.deepEqual(
      listed
        .filter(({ isOwed }) => isOwed)
        .map(({ meterId }) => meterId)
        .sort(),
      ['ALLOWED', 'BILLED', 'CASES', 'FILED', 'GAP', 'NO-KEY', 'OPEN', 'UNSENT', 'UNSET'],
    );
    assert.deepEqual(
      (await ask({ query: 'charges', from: '-1h' })).map(({ meterId }) => meterId),
      ['UNSET'],
    );
    const [kept] = await ask({ query: 'charges', id: bills[0].id });
    assert.deepEqual(kept, { ...kept, ...bills[0] });

    const repeater = (owner, isAlone) =>
      new Repeater(database.queue, { name: 'reply', owner, listDeployed: () => [owner], repeatMs: 1000, isAlone });
    // On a server, a message with no known name may be another sender's.
    assert.equal((await repeater('another', false).due()).waiting, 0);
    const { repeats } = await repeater(kind === 'sqlite' ? 'new id' : 'outbox', kind === 'sqlite').due();
    assert.deepEqual(
      repeats.map(({ topic, payload }) => [topic, payload]),
      [['topic', 'waiting']],
    );
  });
});
