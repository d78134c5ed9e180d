const assert = require('node:assert/strict');
const { createKeyStore, verifyCharges, verifyOcmf } = require('../../../dist/lib');
const { at, emptyLedger, ledgerOn, record, verdictOf } = require('../../support/charges');
const { Repeater } = require('../../../dist/lib/store/state/repeater');
const { describeDatabases } = require('../../support/databases');
const { signatureOnly } = require('../../support/receipts');
const { forger, signer, step, verifiedSnapshot } = require('../../support/signing');

const HOUR = 3_600_000;
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

describeDatabases('records one at a time', ({ locate, open }) => {
  const B = step(1, 'B', 1);
  const C = step(2, 'C', 1.5);
  const E = step(3, 'E', 2);
  const begin = at(0, 'B', 10);
  const end = at(30, 'E', 20);
  let location, store;
  /** A ledger that starts on empty tables. */
  function fresh(options) {
    // The queue keeps the order.
    void emptyLedger(store.database);
    return ledgerOn(store.database, options);
  }

  before(async () => (location = await locate()));
  beforeEach(() => emptyLedger((store = open(location)).database));

  it('bills a charge once, under the id that a closed set gives', async () => {
    const ledger = fresh();
    assert.deepEqual(await ledger.run(B, B, C), []);
    assert.equal((await ledger.add(E))[0].id, verifyCharges([B, C, E])[0].id);
    assert.deepEqual([await ledger.run(B, C, E), await ledger.sweep(Date.now() + 2 * HOUR)], [[], []]);
  });

  const clock = (time) => ({ TM: `${time},000+0000 U` });
  const fromZero = (counter, minute, kWh, from, to) => [
    record(counter, at(minute, 'B', 0, from)),
    record(counter + 1, at(minute + 60, 'E', kWh, to)),
  ];
  const fault = (kWh) => at(10, 'C', kWh, { ST: 'T' });
  const sockets = (minute, kWh) =>
    [
      ['B', '1', 0],
      ['B', '2', 900],
      ['E', '1', 3],
      ['E', '2', 904],
    ].map(([mark, CI, level], index) =>
      record(index + 1, at(minute + 10 * index, mark, kWh + level), { MS: undefined, GS: 'G', ID: '', CI }),
    );
  for (const [title, records, bills] of [
    [
      'a fault that names only the gateway',
      [record(1, begin, { GS: 'G' }), record(2, fault(12), { GS: 'G', MS: undefined }), record(3, end, { GS: 'G' })],
      [],
    ],
    [
      'a fault of the meter under another CI',
      [record(1, begin, { CI: '1' }), record(2, fault(12), { CI: '2' }), record(3, end, { CI: '1' })],
      [],
    ],
    ['a fault that reads zero inside a whole record', [record(1, fault(0)), record(2, [begin, end])], []],
    [
      'a register from zero, begun before the clock was set',
      [...fromZero(1, 0, 5), ...fromZero(3, 1440, 6), ...fromZero(5, 2880, 8, clock('1970-01-01T00:01:00'))],
      ['5000', '6000', '8000'],
    ],
    [
      'a register from zero under a clock that restarts',
      [
        ...fromZero(1, 0, 5, clock('1970-01-01T00:05:00'), clock('1970-01-01T02:00:00')),
        ...fromZero(3, 0, 7, clock('1970-01-01T00:09:00'), clock('1970-01-01T03:00:00')),
      ],
      ['5000', '7000'],
    ],
    [
      'a clock that falls back to its day of making',
      [
        record(1, begin),
        record(2, end),
        record(3, at(0, 'B', 20, clock('2019-01-01T00:01:00'))),
        record(4, at(1500, 'E', 27)),
      ],
      ['10000', '7000'],
    ],
    [
      'two sockets whose counter restarts within the day',
      [...sockets(0, 10), ...sockets(300, 20)],
      ['3000', '4000', '3000', '4000'],
    ],
  ]) {
    it(`bills as a closed set does: ${title}`, async () => {
      const billed = (verdicts) => verdicts.filter((verdict) => /^\d/.test(verdict));
      assert.deepEqual(
        [billed(await fresh().run(...records)), billed(verifyCharges(records).map(verdictOf))],
        [bills, bills],
      );
    });
  }

  it("takes in the bills and open charges of a node's own ledger", async () => {
    assert.deepEqual(
      await ledgerOn(store.database, {}, { sender: 'node own' }).run(
        record(1, begin),
        record(2, end),
        record(3, at(40, 'B', 20)),
      ),
      ['10000'],
    );
    const shared = ledgerOn(store.database);
    assert.deepEqual(
      await shared.run(record(1, begin), record(2, end), record(4, at(50, 'E', 23)), record(5, [begin, end])),
      ['3000'],
    );
  });

  it('lets a signed fault block its charge', async () => {
    assert.deepEqual(await fresh({ allowGaps: true }).run(B, step(2, 'C', 1.5, { entry: { ST: 'E' } }), E), [
      'meter-fault',
    ]);
  });

  it('lets no forgery block a real charge', async () => {
    const forgeries = [
      verifyOcmf({ ...E, raw: E.raw.replace('"RV":2', '"RV":9') })[0],
      { ...E, signature: { publicKey: forger.publicKey } },
      { ...E, reason: { code: 'meter-fault', message: 'made up' } },
      { ...E, signature: { ...E.signature, status: 'unchecked' } },
      step(2, 'X', 1, { by: forger }),
      step(3, 'E', 9, { by: forger }),
    ];
    const charges = await fresh().add(B, ...forgeries, C, E);
    const real = charges.pop();
    assert.equal(real.energyWh, '1000');
    assert.ok(charges.length >= 5 && charges.every(({ billable, id }) => !billable && id !== real.id));
  });

  it("lets no change to a snapshot's unsigned status block its charge", async () => {
    const last = { Typ: 4, RCnt: 2, OS: 2e6, Epoch: 2e9, RCR: 10, TotWhImp: 10 };
    const records = [{ Typ: 3, RCnt: 1, RCR: 0, TotWhImp: 0 }, { ...last, St: 3 }, last].map(verifiedSnapshot);
    assert.deepEqual(
      (await fresh().run(...records)).map((verdict) => verdict.split(',')[0]),
      ['snapshot-failed', '10'],
    );
  });

  it('judges again when the missing record comes late, and lists only the last verdict', async () => {
    assert.deepEqual(await fresh().run(C, E, B), ['missing-begin', '1000']);
    assert.deepEqual((await store.ask({ query: 'charges' })).map(verdictOf), ['1000']);
    assert.deepEqual(await fresh().run(B, E, C), ['counter-gap', '1000']);
  });

  it('reports a charge that another one follows, and never joins across that', async () => {
    const records = [B, step(3, 'B', 2), step(4, 'E', 5), step(6, 'E', 9)];
    assert.deepEqual(await fresh({ allowGaps: true }).run(...records), ['missing-end', '3000', 'missing-begin']);
    assert.deepEqual(await fresh({ allowGaps: true }).run(records[1], records[2], B, records[3]), [
      '3000',
      'missing-end',
      'missing-begin',
    ]);
    assert.deepEqual(await fresh({ allowGaps: true }).run(records[1], step(4, 'E', 2), B, records[3]), [
      '0',
      'missing-end',
      'missing-begin',
    ]);
  });

  it('reports a gap once, however many records it takes to fill it', async () => {
    assert.deepEqual(await fresh().run(B, step(6, 'E', 2), ...[2, 3, 4, 5].map((counter) => step(counter, 'C', 1.5))), [
      'counter-gap',
      '1000',
    ]);
  });

  it('bills a reported charge once when allowGaps is set, however often it is deployed', async () => {
    const deployed = (options) => ledgerOn(store.database, options);
    assert.deepEqual(await deployed().run(B, E), ['counter-gap']);
    assert.deepEqual((await deployed({ allowGaps: true }).sweep()).map(verdictOf), ['1000']);
    assert.deepEqual(
      [await deployed({ allowGaps: true }).sweep(), await deployed({ allowGaps: true }).run(B, C, E)],
      [[], []],
    );
  });

  it('lets no relabelled copy use up the records of a real charge', async () => {
    const labelled = (index, context) => ({
      format: 'unknown',
      raw: signatureOnly(index),
      hints: { transactionId: '1', context },
    });
    assert.deepEqual(
      await fresh().run(labelled(1, 'other'), labelled(0, 'Transaction.Begin'), labelled(1, 'Transaction.End')),
      ['123.4'],
    );
  });

  it('reports a charge that never ends once, and bills it if the end comes after all', async () => {
    const ledger = fresh();
    await ledger.run(B, C);
    assert.deepEqual(await ledger.sweep(), []);
    assert.deepEqual((await ledger.sweep(Date.now() + 2 * HOUR)).map(verdictOf), ['charge-timeout,missing-end']);
    assert.deepEqual([await ledger.sweep(Date.now() + 4 * HOUR), await ledger.run(E)], [[], ['1000']]);
  });

  it('takes a repeated begin for the same charge, in either order', async () => {
    const first = record(1, begin);
    const fault = record(2, at(9, 'X', 12));
    const whole = record(3, [begin, end]);
    for (const records of [
      [first, record(2, [begin, end])],
      [record(2, [begin, end]), first],
    ]) {
      const ledger = fresh();
      assert.deepEqual([await ledger.run(...records), await ledger.sweep(Date.now() + 2 * HOUR)], [['10000'], []]);
    }
    assert.deepEqual(await fresh().run(first, fault, whole), ['meter-fault']);
    assert.deepEqual(await fresh().run(fault, whole, first), ['meter-fault']);
    assert.deepEqual(await fresh().run(first, record(2, at(9, 'C', 12), { ID: 'OTHER' }), whole), ['users-differ']);
    const [bill, late] = await fresh().add(whole, first, fault);
    assert.deepEqual([verdictOf(bill), verdictOf(late), late.withdraws], ['10000', 'meter-fault', bill.id]);
  });

  it('bills no energy twice, also after many other charges', async () => {
    const ledger = fresh();
    const later = times(10, (index) =>
      record(3 + index, [at(40 + index, 'B', 20 + index), at(41 + index, 'E', 21 + index)]),
    );
    assert.equal(
      (await ledger.add(record(1, begin), record(2, end), ...later)).filter(({ billable }) => billable).length,
      11,
    );
    const summary = record(50, [begin, end]);
    const inside = record(51, [at(5, 'B', 12), at(9, 'E', 13)]);
    assert.deepEqual(await ledger.run(summary, inside, summary, inside), ['already-billed']);
  });

  it('holds a bill while records around it are missing, unless another charge takes its energy or time runs out', async () => {
    const whole = record(3, [begin, end]);
    const first = record(1, begin);
    const between = record(2, at(9, 'C', 12));
    let ledger = fresh();
    assert.deepEqual(await ledger.run(whole, first, between), ['10000']);
    assert.deepEqual(await ledger.sweep(Date.now() + 2 * HOUR), []);
    ledger = fresh();
    const [bill] = await ledger.add(whole, first);
    const withdrawals = (charges) => charges.map((charge) => [verdictOf(charge), charge.withdraws]);
    assert.deepEqual(withdrawals(await ledger.sweep(Date.now() + 2 * HOUR)), [['counter-gap', bill.id]]);
    assert.deepEqual(withdrawals(await fresh().add(whole, first, record(9, [at(5, 'B', 12), at(9, 'E', 13)]))), [
      ['10000', undefined],
      ['counter-gap', bill.id],
      ['1000', undefined],
    ]);
  });

  it('bills only the rest when the meter signs a later end, and withdraws each part after a fault', async () => {
    const ledger = fresh();
    const [first, rest] = await ledger.add(record(1, [begin, at(12, 'E', 12)]), record(2, [begin, end]));
    assert.deepEqual(
      [first.energyWh, rest.energyWh, rest.beginWh, rest.begin, rest.warnings.at(-1).code, rest.id === first.id],
      ['2000', '8000', '12000', first.end, 'partly-billed', false],
    );
    assert.deepEqual((await store.ask({ query: 'charges' })).map(verdictOf), ['10000']);
    const fiscalFault = record(1, at(20, undefined, 15, { ST: 'E' }), { PG: 'F1' });
    assert.deepEqual(
      (await ledger.add(fiscalFault)).map(({ withdraws }) => withdraws),
      [first.id, rest.id, undefined],
    );
  });

  it("bills both sockets of a gateway, although each fills the other's gap", async () => {
    const on = (counter, CI, RD) => record(counter, RD, { MS: undefined, GS: 'GATE', ID: '', CI });
    const records = [
      on(1, '1', at(0, 'B', 100)),
      on(2, '2', at(1, 'B', 9000)),
      on(3, '1', at(30, 'E', 110)),
      on(4, '2', at(31, 'E', 9005)),
    ];
    assert.deepEqual(await fresh().run(...records), ['10000', '5000']);
    assert.deepEqual(await fresh().run(records[0], records[2], records[3], records[1]), [
      'counter-gap',
      'missing-begin',
      '10000',
      '5000',
    ]);
  });

  it('uses up no record by a wrong pairing', async () => {
    const b1 = record(1, begin);
    const e1 = record(2, end);
    const b2 = record(3, at(40, 'B', 20), { ID: 'OTHER' });
    const e2 = record(4, at(50, 'E', 25), { ID: 'OTHER' });
    const verdicts = await fresh({ allowGaps: true }).run(b1, e2, e1, b2);
    assert.deepEqual(verdicts, ['users-differ', '10000', 'missing-begin', '5000']);
  });

  it('finds its neighbours among many unbillable charges, by counter or by clock', async () => {
    for (const counterOf of [(index, mark) => 10 * index + mark, (_, mark) => mark]) {
      const ledger = fresh();
      const charge = (index) =>
        [0, 1, 2].map((mark) =>
          record(counterOf(index, mark + 1), at(200 * index + mark, 'BCE'[mark], 10 * index + mark)),
        );
      const charges = times(12, charge);
      assert.deepEqual(
        await ledger.run(...charges.flatMap(([first, , last]) => [first, last])),
        Array(12).fill('counter-gap'),
      );
      assert.deepEqual(await ledger.run(charges[7][1], charges[3][1]), ['2000', '2000']);
    }
  });

  it('keeps the best proof of a record that comes again', async () => {
    const keys = createKeyStore({ entries: [{ meterId: 'TEST-1', publicKey: signer.publicKey }] });
    await ledgerOn(store.database).run(B, C);
    assert.equal((await ledgerOn(store.database, { keys }).add(B, C, E))[0].proof, 'pinned-signature');
  });

  it('shares nothing with what it sends', async () => {
    const ledger = fresh();
    const [reported] = await ledger.add(step(1, 'B', 1, { IL: 'MISMATCH' }), E);
    for (const held of reported.records) for (const name of Object.keys(held.details)) delete held.details[name];
    assert.deepEqual(await ledger.run(C), ['user-unverified']);
  });

  it('sends a charge again, marked, if it was stored but not confirmed', async () => {
    const before = ledgerOn(store.database);
    await before.run(B, C);
    const [{ charge }] = await before.commit(E);
    await store.close();
    const after = ledgerOn(open(location).database);
    assert.deepEqual(
      [await after.sweep(), await after.sweep(), await after.run(E)],
      [[{ ...charge, isRepeated: true }], [], []],
    );
  });

  it('reports a damaged message in the outbox once, and sends the others', async () => {
    const { database } = open(await locate());
    const ledger = ledgerOn(database);
    const repeater = new Repeater(database.queue, { name: '', owner: 'node', listDeployed: () => [], repeatMs: 1000 });
    for (const MS of ['DAMAGED', 'SOUND']) {
      await ledger.commit(record(1, [at(0, 'B', 1), at(9, 'E', 2)], { MS }));
      await repeater.add(MS);
    }
    const damage = "UPDATE meterproof_outbox SET content = substr(content, 2) WHERE content LIKE '%DAMAGED%'";
    await database.queue.transact('write', (sql) => sql.run(damage));
    const restarted = ledgerOn(database);
    await assert.rejects(restarted.sweep(), { code: 'state-unreadable' });
    assert.deepEqual(
      (await restarted.sweep()).map(({ meterId }) => meterId),
      ['SOUND'],
    );
    await assert.rejects(repeater.due(), { code: 'state-unreadable' });
    assert.deepEqual(
      (await repeater.due()).repeats.map(({ payload }) => payload),
      ['SOUND'],
    );
  });

  it('takes over the messages that a restore brings in after the start', async () => {
    const { queue } = open(await locate()).database;
    const repeater = (owner) => new Repeater(queue, { name: '', owner, listDeployed: () => [owner], repeatMs: 1000 });
    const running = repeater('new id');
    await running.due();
    await repeater('old id').add('restored');
    const now = performance.now.bind(performance);
    performance.now = () => now() + 30_000;
    const due = running.due();
    delete performance.now;
    assert.equal((await due).waiting, 1);
  });

  it("leaves another worker's charge to it, unless that worker stays away", async () => {
    await ledgerOn(store.database).commit(record(1, [begin, end]));
    const other = ledgerOn(open(location, 2).database, {}, { owner: 'other' });
    assert.deepEqual(await other.sweep(), []);
    assert.deepEqual((await other.sweep(Date.now() + 120_000)).map(verdictOf), ['10000']);
  });

  it('bills each charge once when one worker gets its begin while another gets its end', async () => {
    const workers = [store, open(location, 2)].map(({ database }, owner) =>
      ledgerOn(database, {}, { owner: String(owner) }),
    );
    await Promise.all(workers.map((worker) => worker.sweep()));
    const meters = times(10, (index) => `M${index}`);
    const billed = [];
    for (const MS of meters) {
      const halves = [record(1, begin, { MS }), record(2, end, { MS })];
      const charges = await Promise.all(workers.map((worker, index) => worker.add(halves[index])));
      billed.push(...charges.flat().filter(({ billable }) => billable));
    }
    assert.deepEqual(
      billed.map(({ meterId }) => meterId),
      meters,
    );
    assert.deepEqual((await store.ask({ query: 'charges' })).map(verdictOf), Array(10).fill('10000'));
  });
});
