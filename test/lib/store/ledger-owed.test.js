// What is owed, whichever way and in whichever order the records come.
const assert = require('node:assert/strict');
const { createKeyStore, verifyCharges, verifyOcmf } = require('../../../dist/lib');
const { Calendar } = require('../../../dist/lib/core/calendar');
const { LIMITS } = require('../../../dist/lib/core/limits');
const { chargePage, chargeSums } = require('../../../dist/lib/store/charges/charge-sums');
const { retryWaiting } = require('../../../dist/lib/store/charges/pinned-keys');
const { START, at, emptyLedger, ledgerOn, record, verdictOf } = require('../../support/charges');
const { describeDatabases } = require('../../support/databases');
const { forger, ocmf, signer, verifiedSnapshot } = require('../../support/signing');
const { codes } = require('../../support/streams');
const { ocpiCdr } = require('../../support/wrappers');

const DAY = 86_400_000;
const EVER = { from: -8e15, to: 8e15 };
const B = at(0, 'B', 10);
const E = at(60, 'E', 30);
const PAIR = [record(1, B), record(2, E)];

const inCdrs = (...cdrs) =>
  verifyOcmf(
    cdrs.map((fields) =>
      ocpiCdr(
        PAIR.map(({ raw }) => raw),
        signer.publicKey,
        { total_energy: 20, ...fields },
      ),
    ),
  );
const credit = { id: 'cdr-1-C', credit: true, credit_reference_id: 'cdr-1' };
const pinned = (by, meterId = 'TEST-1') => createKeyStore({ entries: [{ meterId, publicKey: by.publicKey }] });

function sumByUser(charges) {
  const sums = {};
  for (const { user, energyWh } of charges) sums[user] = (sums[user] ?? 0) + energyWh / 1000;
  return sums;
}

describeDatabases('what is owed', ({ locate, open }) => {
  let location, store;
  const read = (work) => store.database.queue.transact('read', work);
  const listed = () => store.ask({ query: 'charges' });
  const owed = async () => sumByUser((await listed()).filter(({ isOwed }) => isOwed));

  before(async () => (location = await locate()));
  beforeEach(() => emptyLedger((store = open(location)).database));

  const faulty = [record(1, B), record(2, at(9, 'C', 12, { ST: 'M' })), record(3, [B, E])];
  const restarting = [
    ['X', 0, 100, 10],
    ['Y', 120, 110, 30],
    ['X', 240, 140, 5],
  ].flatMap(([ID, minute, level, kWh]) => [
    record(1, at(minute, 'B', level), { ID }),
    record(2, at(minute + 50, 'E', level + kWh), { ID }),
  ]);
  const fiscal = (counter, RD) => record(counter, RD, { PG: `F${counter}` });

  it('is the same in a closed set, in the list, and in what a flow has booked', async () => {
    // Each inner list is one file, or records that follow each other. The last column is a finding of the first charge.
    for (const [title, deliveries, expected, code] of [
      ['a CDR, then its credit note', [inCdrs({}), inCdrs(credit)], {}, 'invoice-credited'],
      ['a credit note that names no CDR', [inCdrs({ id: 'c', credit: true, total_energy: -20 }), inCdrs({})], {}],
      [
        'CDR, credit and corrected CDR in one page',
        [inCdrs({ total_energy: 99 }, credit, { id: 'cdr-2' })],
        { CARD: 20 },
      ],
      ['credit and corrected CDR without the first', [PAIR, inCdrs(credit, { id: 'cdr-2' })], { CARD: 20 }],
      ['a credit note in other letters', [inCdrs({}), inCdrs({ ...credit, credit_reference_id: 'CDR-1' })], {}],
      ['a CDR twice, rounded differently, and its credit', [inCdrs({}, { total_energy: 20.01 }, credit)], {}],
      [
        'a credit note twice, rounded differently, and a corrected CDR',
        [inCdrs({}, { id: 'cdr-2' }, ...[20, 20.01].map((total_energy) => ({ id: 'c', credit: true, total_energy })))],
        { CARD: 20 },
      ],
      [
        'a corrected CDR under the same id',
        [inCdrs({ total_energy: 99 }, { ...credit, total_energy: -99 }, {})],
        { CARD: 20 },
      ],
      ['a pair, then a CDR of 99 kWh', [PAIR, inCdrs({ total_energy: 99 })], { CARD: 20 }, 'invoice-differs'],
      ['a fault, then a file with only the summary', [faulty, [faulty[2]]], {}, 'meter-fault'],
      ['a summary, then its fault', [[faulty[2]], [faulty[1]]], {}, 'meter-fault'],
      ["the begin in one month's file, the end in the next", [[PAIR[0]], [PAIR[1]]], { CARD: 20 }],
      [
        'three charges under T1 and T2 whose last end overtakes',
        [[restarting[0], restarting[5]], restarting.slice(1, 5)],
        { X: 15, Y: 30 },
      ],
      [
        'a begin of 0 on a total of 12,340 kWh',
        [[record(1, at(0, 'B', 0)), record(2, at(60, 'E', 12_350))]],
        {},
        'begin-implausible',
      ],
      [
        'a begin of 0 on a total of 30 kWh',
        [[record(3, at(70, 'B', 0)), record(4, at(99, 'E', 35))], PAIR],
        { CARD: 20 },
      ],
      [
        'two begins of 0 in a row on a total of 600 kWh',
        [
          [record(3, at(100, 'B', 0)), record(4, at(300, 'E', 620))],
          [record(5, at(400, 'B', 0)), record(6, at(600, 'E', 640))],
          [record(1, at(0, 'B', 590)), record(2, at(60, 'E', 600))],
        ],
        { CARD: 10 },
      ],
      [
        'a begin from before the clock was set, and later a counter that starts again',
        [
          [record(1, { ...B, TM: '1970-01-01T00:00:09,000+0000 U' }), PAIR[1]],
          [record(1, at(3000, 'B', 30)), record(2, at(3060, 'E', 35))],
        ],
        { CARD: 25 },
      ],
      [
        'a card in two letter cases',
        [[record(1, B, { ID: '04a1b2' }), record(2, E, { ID: '04A1B2' })]],
        { '04a1b2': 20 },
      ],
      ['no user at the begin and a card at the end', [[record(1, B, { IS: false, ID: '' }), PAIR[1]]], { CARD: 20 }],
      [
        'fiscal records around a charge',
        [[fiscal(1, at(-60, 'B', 1)), ...PAIR, fiscal(2, at(120, 'E', 39))]],
        { CARD: 20 },
      ],
      ['a fault in a fiscal record', [PAIR, [fiscal(1, at(30, undefined, 15, { ST: 'E' }))]], {}, 'meter-fault'],
      [
        'a fault with no counter and no clock',
        [[record(null, [B, E])], [record(null, at(0, 'C', 15, { ST: 'E', TM: '1970-01-01T00:00:09,000+0000 U' }))]],
        {},
      ],
    ]) {
      const closed = verifyCharges(deliveries.flat());
      assert.deepEqual(sumByUser(closed.filter(({ isOwed }) => isOwed)), expected, `${title}, as a closed set`);
      for (const way of ['files', 'single records']) {
        await emptyLedger(store.database);
        const ledger = ledgerOn(store.database);
        const booked = new Map();
        for (const records of deliveries) {
          if (way === 'files') await store.store(verifyCharges(records));
          for (const charge of way === 'files' ? [] : await ledger.add(...records)) {
            if (charge.withdraws) assert.ok(booked.delete(charge.withdraws), title);
            if (charge.billable) booked.set(charge.id, charge);
          }
        }
        assert.deepEqual(await owed(), expected, `${title}, as ${way}`);
        if (way !== 'files') assert.deepEqual(sumByUser(booked.values()), expected, `${title}, as booked`);
        const findings = (await listed())
          .slice(0, 1)
          .flatMap(({ reasons, warnings }) => codes([...reasons, ...warnings]));
        assert.ok(code ? findings.includes(code) : !findings.includes('invoice-differs'), `${title}: ${findings}`);
      }
    }
  });

  it('tells the flow when a file undoes its bill, and when later records replace it', async () => {
    const ledger = ledgerOn(store.database);
    const [bill] = await ledger.add(faulty[2]);
    await store.store(verifyCharges(faulty));
    const told = (charges) => charges.map((charge) => [verdictOf(charge), charge.withdraws]);
    assert.deepEqual([told(await ledger.sweep()), await ledger.sweep()], [[['meter-fault', bill.id]], []]);
    await emptyLedger(store.database);
    const [wrong] = await ledger.add(restarting[0], restarting[5]);
    assert.deepEqual(told(await ledger.add(restarting[1])), [
      ['bill-replaced', wrong.id],
      ['10000', undefined],
      ['missing-begin', undefined],
    ]);
  });

  it('keeps a bill when a file has the same charge in another form', async () => {
    const whole = record(5, [B, E], { CI: '2' });
    const ledger = ledgerOn(store.database);
    assert.deepEqual(await ledger.run(whole), ['20000']);
    await store.store(verifyCharges([record(1, [B, E], { CI: '1' })]));
    assert.deepEqual([await ledger.sweep(), await ledger.run(whole), await owed()], [[], [], { CARD: 20 }]);
  });

  it('warns of an invoice that cannot be read, until one can', async () => {
    const warnings = async () => codes((await listed())[0].warnings).filter((code) => code.startsWith('invoice'));
    await ledgerOn(store.database).add(PAIR[0], { ...PAIR[1], hints: { invoiceProblem: 'The cell is ambiguous.' } });
    assert.deepEqual(await warnings(), ['invoice-unreadable']);
    await store.store(verifyCharges(inCdrs({})));
    assert.deepEqual(await warnings(), []);
  });

  it('has each deployed sender send a charge, and a sender with a new id go on where the old one stopped', async () => {
    const sender = (name, other, options) => ledgerOn(store.database, options, { sender: name, deployed: [other] });
    assert.deepEqual(await sender('a', 'b').run(faulty[2], record(1, B, { MS: 'OWN' })), ['20000']);
    assert.deepEqual(await sender('b', 'a').run(faulty[2], record(8, at(70, 'B', 30))), ['20000']);
    assert.deepEqual(await sender('c', 'd').run(faulty[2], record(2, E, { MS: 'OWN' })), ['20000']);
    assert.deepEqual(await sender('d', 'c').run(faulty[2], record(9, at(80, 'E', 31))), ['1000']);
    const withdrawn = [...(await sender('c', 'd').add(faulty[1])), ...(await sender('d', 'c').sweep())];
    assert.equal(withdrawn.filter(({ withdraws }) => withdraws).length, 2);
  });

  it('lets each of two senders with new ids go on from one predecessor only', async () => {
    const sender = (name, other) => ledgerOn(store.database, {}, { sender: name, deployed: [other] });
    const begin = record(1, B, { MS: 'OPEN' });
    for (const former of [sender('a', 'b'), sender('b', 'a')]) await former.add(faulty[2], begin);
    const later = [sender('c', 'd'), sender('d', 'c')];
    for (const ledger of later) assert.deepEqual(await ledger.run(faulty[1], faulty[2], begin, begin), ['meter-fault']);
    await store.store(verifyCharges([record(2, E, { MS: 'OPEN' })]));
    for (const ledger of later) assert.deepEqual((await ledger.sweep()).map(verdictOf), ['20000']);
  });

  it('bills nothing again after another sender has looked at the charge of one that is gone', async () => {
    const sender = (name, other) => ledgerOn(store.database, {}, { sender: name, deployed: [other] });
    assert.deepEqual(await sender('old id', 'other').run(...PAIR), ['20000']);
    await store.store(verifyCharges(inCdrs({})));
    assert.deepEqual(await sender('other', 'new id').sweep(), []);
    assert.deepEqual(await sender('new id', 'other').run(...PAIR), []);
  });

  it('keeps a charge billed under allowGaps, which a sender without that setting does not send', async () => {
    const withGap = [PAIR[0], record(3, E)];
    assert.deepEqual(await ledgerOn(store.database, { allowGaps: true }, { sender: 'lax' }).run(...withGap), ['20000']);
    assert.deepEqual(await ledgerOn(store.database, {}, { sender: 'strict', deployed: ['lax'] }).run(...withGap), [
      'counter-gap',
    ]);
    await store.store(verifyCharges(withGap));
    const changed = ledgerOn(store.database, {}, { sender: 'lax', deployed: ['strict'] });
    assert.deepEqual(
      [await changed.run(...withGap), await changed.sweep(Date.now() + DAY), await owed()],
      [[], [], { CARD: 20 }],
    );
  });

  it('files a charge under its arrival if its clock cannot be believed', async () => {
    const now = Date.now();
    const yesterday = new Date(now - DAY).toISOString().slice(0, 10);
    for (const [day, clock, isLive, isBelieved] of [
      ['2019-01-01', 'U', true, false],
      ['2019-01-01', 'I', true, false],
      ['2019-01-01', 'U', false, false],
      ['2136-02-07', 'R', true, false],
      ['2136-02-07', 'S', false, false],
      ['2019-01-01', 'S', true, true],
      ['2019-01-01', 'I', false, true],
      [yesterday, 'U', true, true],
    ]) {
      await emptyLedger(store.database);
      const whole = record(
        1,
        [B, E].map((reading, hour) => ({ ...reading, TM: `${day}T0${hour}:00:00,000+0000 ${clock}` })),
      );
      await (isLive ? ledgerOn(store.database).add(whole) : store.store(verifyCharges([whole])));
      const [{ at: filed, endAt }] = await read((sql) => chargePage(sql, EVER, 0, 1));
      assert.ok(
        isBelieved ? filed === Date.parse(day) && endAt > filed : filed >= now && filed <= Date.now() && endAt === null,
        `${day} ${clock}`,
      );
    }
  });

  it('adds up the spellings of one card, and tells open charges from others', async () => {
    const second = record(3, [at(70, 'B', 30), at(80, 'E', 31)], { ID: 'card' });
    await ledgerOn(store.database).add(...PAIR, second, record(4, at(90, 'B', 31)), record(6, at(99, 'B', 35)));
    const [sum, ...others] = await read((sql) => chargeSums(sql, { ...EVER, users: ['Card'] }, 'user_id'));
    assert.deepEqual(
      [{ ...sum, key: '' }, others],
      [{ key: '', billable: 2, unbillable: 2, owed: 2, open: 1, wh: 21_000 }, []],
    );
  });

  it('shows the energy that a meter counted between its charges', async () => {
    const charge = (counter, minute, from, to, MS) =>
      record(counter, [at(minute, 'B', from), at(minute + 30, 'E', to)], MS && { MS });
    const snapshot = (Typ, RCnt, RCR, TotWhImp) =>
      verifiedSnapshot({ Typ, RCnt, OS: RCnt, Epoch: 1.78e9 + RCnt, RCR, TotWhImp });
    const lost = charge(2, 60, 10, 17.5001);
    const ledger = ledgerOn(store.database);
    await ledger.add(
      charge(1, 0, 0, 10),
      charge(3, 120, 17.5001, 20),
      charge(1, 0, 0, 5, 'ZERO'),
      charge(2, 60, 0, 7, 'ZERO'),
    );
    const row = { meterId: 'TEST-1', beginWh: '10000', endWh: '17500.1', energyWh: '7500.1' };
    const [found, ...more] = await store.ask({ query: 'outside-charges' });
    assert.deepEqual([found, more], [{ ...found, ...row }, []]);
    assert.deepEqual([found.start, found.end].map(Date.parse), [START + 30 * 60_000, START + 120 * 60_000]);
    await ledger.add(
      lost,
      snapshot(3, 1, 0, 500),
      snapshot(4, 2, 100, 600),
      snapshot(3, 5, 0, 900),
      snapshot(4, 6, 50, 950),
    );
    assert.deepEqual(
      (await store.ask({ query: 'outside-charges' })).map(({ energyWh }) => energyWh),
      ['300'],
    );
  });

  describe('with records that wait for a key', () => {
    const texts = [ocmf({ PG: 'T1', RD: [B] }), ocmf({ PG: 'T2', RD: [E] })];
    const waiting = async () =>
      (await store.ask({ query: 'waiting' })).map(({ meterId, code, count }) => [meterId, code, count]);

    it('counts them, and bills them once the key is pinned', async () => {
      for (const [code, keys, publicKey, isCounted = true] of [
        ['no-key'],
        ['unknown-meter', pinned(signer, 'OTHER'), signer.publicKey],
        ['key-mismatch', pinned(forger), signer.publicKey],
        ['signature-invalid', pinned(forger), undefined, false],
      ]) {
        await emptyLedger(store.database);
        const records = verifyOcmf([...texts, texts[0]], { keys, publicKey });
        const ledger = ledgerOn(store.database, { keys });
        assert.deepEqual(
          (await ledger.add(...records)).map(({ reasons }) => reasons[0].code),
          [code, code, code],
        );
        await ledger.add(...verifyOcmf('OCMF|{'));
        assert.deepEqual(
          [
            await ledger.sweep(),
            await ledgerOn(store.database, { keys: createKeyStore({ policy: 'accept' }) }).sweep(),
          ],
          [[], []],
        );
        assert.deepEqual([await waiting(), await listed()], [isCounted ? [['TEST-1', code, 2]] : [], []]);
        const [bill, ...more] = await ledgerOn(store.database, { keys: pinned(signer) }, { sender: 'new id' }).sweep();
        assert.deepEqual([bill.energyWh, bill.proof, more, await waiting()], ['20000', 'pinned-signature', [], []]);
        assert.equal((await store.ask({ query: 'rejected' })).length, 1);
      }
    });

    it('lists those of a stored charge once the key is pinned, and lets no forgery in with them', async () => {
      await store.store(verifyCharges(verifyOcmf([...texts, ocmf({ PG: 'T2', RD: [at(60, 'E', 99)] }, forger)])));
      assert.deepEqual(await waiting(), [['TEST-1', 'no-key', 3]]);
      await retryWaiting(store.database, new Calendar(), () => [pinned(signer)]);
      assert.deepEqual([await owed(), await waiting()], [{ CARD: 20 }, [['TEST-1', 'no-key', 1]]]);
    });

    it('fails the message past the limit, so that its sender keeps it', async () => {
      const { recordsWithoutKey } = LIMITS;
      const ledger = ledgerOn(store.database);
      const [first, second] = verifyOcmf(texts);
      LIMITS.recordsWithoutKey = 1;
      try {
        await ledger.add(first);
        await assert.rejects(ledger.add(second), { code: 'limit-exceeded' });
        assert.deepEqual(await ledger.run(...PAIR), ['20000']);
      } finally {
        LIMITS.recordsWithoutKey = recordsWithoutKey;
      }
    });
  });
});
