const assert = require('node:assert/strict');
const { runAction } = require('../../../dist/lib/store/admin/actions');
const { listUserIds } = require('../../../dist/lib/store/charges/statements');
const { storeImportedHistory } = require('../../../dist/lib/store/history/import');
const { readView } = require('../../../dist/lib/store/view');
const { emptyLedger } = require('../../support/charges');
const { describeDatabases } = require('../../support/databases');
const { collect, readingAt, readingsBetween, signedCharge, USERS } = require('../../support/money');
const { check, fc } = require('../../support/property');

const CREDIT = { hints: { isCredit: true } };
const from = '2025-01-01';

const summary = ({ number, user, energyWh, amount }) => [number, user, energyWh, amount];
const linesIn = ({ lines }) => lines.map(({ energyWh, amount, correction }) => [energyWh, amount, correction?.type]);

describeDatabases('statements', (place) => {
  let db;
  let location;
  async function forgetAll() {
    await emptyLedger(db.database);
    for (const table of ['statements', 'stated_charges', 'statement_receipts', 'closed_months'])
      await db.sql(`DELETE FROM meterproof_${table} RETURNING 1`);
  }
  before(async () => (location = await place.locate()));
  beforeEach(() => {
    db = place.open(location);
    return forgetAll();
  });

  const draft = async (month, settings) =>
    (await collect(db.database, month, settings)).map(({ statement }) => statement);
  const issue = (month, settings) => draft(month, { ...settings, issue: true });

  it('states each person once, rounds each line half up, and counts only what is owed', async () => {
    await db.store([
      signedCharge('2025-02-28T23:00Z', 3350),
      signedCharge('2025-03-31T21:59Z', 12_349, { user: 'card-a2' }),
      signedCharge('2025-03-31T22:00Z', 1000),
      signedCharge('2025-03-10T10:00Z', 7000, CREDIT),
      signedCharge('2025-03-11T10:00Z', 8000, { isFaulty: true }),
      signedCharge('2025-03-12T10:00Z', 5000, { user: 'Card-b' }),
      signedCharge('2025-03-13T10:00Z', 2000, { user: null }),
    ]);
    const all = await draft('2025-03');
    assert.deepEqual(all.map(summary), [
      [null, null, '2000', '0.60'],
      [null, 'Card-b', '5000', '1.50'],
      [null, 'Driver A', '15699', '4.71'],
    ]);
    // 3.35 kWh cost 1.005, and 12.349 kWh cost 3.7047.
    assert.deepEqual(linesIn(all[2]), [
      ['3350', '1.01', undefined],
      ['12349', '3.70', undefined],
    ]);
    const { begin, end, beginWh, endWh, price, proof } = all[2].lines[0];
    assert.deepEqual(
      [begin, end, beginWh, endWh, price, proof],
      ['2025-03-01T00:00:00+01:00', '2025-03-01T01:00:00+01:00', '1000000', '1003350', '0.3', 'signature'],
    );
    assert.deepEqual(
      all[2].leftOut.map(({ reason }) => reason.code),
      ['invoice-credited', 'meter-fault'],
    );
    for (const user of ['driver a', 'CARD-A2']) assert.deepEqual(await draft('2025-03', { user }), [all[2]]);
  });

  it('takes VAT once on the sum of the lines, at the rate of each part', async () => {
    const times = ['2025-03-01T10:00Z', '2025-03-02T10:00Z', '2025-03-03T10:00Z'];
    await db.store([...times.map((time) => signedCharge(time, 100)), signedCharge('2025-03-19T22:30Z', 20_000)]);
    const rates = [
      { from, price: 0.3, vat: 19 },
      { from: '2025-03-20', price: 0.3, vat: 7 },
    ];
    const [{ net, vat, amount }] = await draft('2025-03', { rates });
    assert.deepEqual([net, amount], ['6.09', '6.89']);
    assert.deepEqual(vat, [
      { percent: '19', net: '3.09', amount: '0.59' },
      { percent: '7', net: '3.00', amount: '0.21' },
    ]);
  });

  it('is the same once issued, whatever has changed', async () => {
    await db.store([signedCharge('2025-03-05T10:00Z', 10_000, { meterId: 'BOX' })]);
    const [issued] = await collect(db.database, '2025-03', { issue: true, withReceipts: true, issuer: 'Example Ltd' });
    assert.deepEqual([...summary(issued.statement), issued.receipts.length], [1, 'Driver A', '10000', '3.00', 1]);
    await db.store([
      signedCharge('2025-03-06T10:00Z', 1),
      signedCharge('2025-03-05T10:00Z', 10_000, { meterId: 'BOX', ...CREDIT }),
    ]);
    const renamed = [{ user: 'CARD-A', name: 'Driver Z' }];
    for (const changed of [
      {
        issue: true,
        rates: [{ from, price: 9 }],
        issuer: 'Other',
        timeZone: 'Asia/Tokyo',
        names: [{ meterId: 'BOX', name: 'x' }],
      },
      { issue: true, rates: null },
      { user: 'CARD-A', meterId: 'BOX', issue: true },
      { user: 'Driver Z', users: renamed, issue: true },
      { user: 'Driver A', users: renamed, issue: true },
      { users: [], issue: true },
    ]) {
      const again = await collect(db.database, '2025-03', { ...changed, withReceipts: true });
      assert.deepEqual(
        again.map(({ statement, receipts }) => [statement, receipts]),
        [[issued.statement, issued.receipts]],
      );
    }
  });

  it('corrects on the next statement, and reverses at the price that stood', async () => {
    const credited = (more) => signedCharge('2025-03-05T10:00Z', 3350, { meterId: 'X', ...more });
    const faulty = (more) => signedCharge('2025-03-06T10:00Z', 2000, { meterId: 'Y', ...more });
    await db.store([credited(), faulty(), signedCharge('2025-03-07T10:00Z', 9000)]);
    await issue('2025-03');
    await db.store([
      credited(CREDIT),
      signedCharge('2025-03-08T10:00Z', 4000),
      signedCharge('2025-04-01T10:00Z', 1000),
    ]);
    await db.store([signedCharge('2025-03-09T10:00Z', 500, { user: 'CARD-B' })]);
    const rates = [{ from, price: 1 }];
    const [other, april] = await issue('2025-04', { rates });
    assert.deepEqual(linesIn(other), [['500', '0.50', 'late']]);
    assert.deepEqual(linesIn(april), [
      ['1000', '1.00', undefined],
      ['-3350', '-1.01', 'reversal'],
      ['4000', '4.00', 'late'],
    ]);
    const { month, number, reason } = april.lines[1].correction;
    assert.deepEqual(
      [...summary(april), month, number, reason.code],
      [3, 'Driver A', '1650', '3.99', '2025-03', 1, 'invoice-credited'],
    );
    const [march] = await draft('2025-03', { user: 'CARD-B' });
    assert.deepEqual([march.lines, march.leftOut[0].reason.code, march.leftOut[0].number], [[], 'already-stated', 2]);

    await db.store([faulty({ isFaulty: true })]);
    const [foreign] = await draft('2025-05', { user: 'Driver A', currency: 'CHF' });
    assert.deepEqual([foreign.lines, foreign.leftOut[0].reason.code], [[], 'other-currency']);
    const [may] = await issue('2025-05', {
      users: [
        { user: 'OTHER', name: 'Driver A' },
        { user: 'CARD-A', name: 'Driver Q' },
      ],
    });
    assert.deepEqual([...summary(may), may.lines[0].correction.type], [4, 'Driver A', '-2000', '-0.60', 'reversal']);
    assert.deepEqual(await issue('2025-06'), []);
  });

  it('reverses a charge that has grown and adds it anew, and one that is gone', async () => {
    const growing = (more) => signedCharge('2025-03-05T10:00Z', 1000, { meterId: 'X', ...more });
    await db.store([growing(), signedCharge('2025-03-06T10:00Z', 2000, { meterId: 'Y' })]);
    await issue('2025-03');
    await db.store([growing({ laterWh: 1500 })]);
    await db.sql("DELETE FROM meterproof_charges WHERE meter_id = 'Y' RETURNING id");
    const [april] = await issue('2025-04');
    assert.deepEqual(
      april.lines.map(({ energyWh, correction }) => [energyWh, correction.reason?.code]),
      [
        ['-1000', undefined],
        ['-2000', 'withdrawn'],
        ['1500', undefined],
      ],
    );
    assert.deepEqual(await issue('2025-05'), []);
  });

  it('states a charge by its end where its begin has no date, and no discharge', async () => {
    await db.store([
      signedCharge('2025-03-05T10:00Z', 7000, { beginFields: { TM: '2019-01-01T00:01:00,000+0000 U' } }),
      signedCharge('2025-03-06T10:00Z', 20_000, { fields: { RI: '01-00:C1.08.00*FF' } }),
    ]);
    const [{ energyWh, amount, leftOut }] = await draft('2025-03');
    assert.deepEqual(
      [energyWh, amount, leftOut.map(({ reason }) => reason.code)],
      ['7000', '2.10', ['export-register']],
    );
  });

  it('leaves the charges of a month that was never issued to that month', async () => {
    await db.store(['01', '02', '03'].map((month) => signedCharge(`2025-${month}-05T10:00Z`, 1000 * month)));
    const stated = [];
    for (const month of ['01', '03', '02'])
      stated.push(...(await issue(`2025-${month}`)).map(({ energyWh }) => energyWh));
    assert.deepEqual(stated, ['1000', '3000', '2000']);
  });

  it('states the charges at one meter, and the others later', async () => {
    await db.store([
      signedCharge('2025-03-05T10:00Z', 1000, { meterId: 'HOME' }),
      signedCharge('2025-03-06T10:00Z', 2000),
    ]);
    const atHome = { user: 'Driver A', meterId: 'home' };
    assert.deepEqual((await issue('2025-03', atHome)).map(summary), [[1, 'Driver A', '1000', '0.30']]);
    assert.equal((await draft('2025-04', { user: 'Driver A' }))[0].energyWh, '0');
    assert.deepEqual((await issue('2025-03')).map(summary), [[2, 'Driver A', '2000', '0.60']]);
    assert.equal((await draft('2025-03', atHome))[0].number, 1);
  });

  it('issues nothing with a missing price, for a month that is not over, or for an unknown user', async () => {
    await db.store([
      signedCharge('2025-03-05T10:00Z', 1000),
      signedCharge('2025-03-25T10:00Z', 1000, { user: 'CARD-B' }),
    ]);
    const outcomes = async (month, settings) =>
      (await collect(db.database, month, { ...settings, issue: true })).map(
        ({ statement, refusal }) => refusal?.code ?? statement.number,
      );
    const rates = [{ from: '2025-03-20', price: 1 }];
    const [{ amount, energyWh, priceMissing }] = await draft('2025-03', { user: 'Driver A', rates });
    assert.deepEqual([amount, energyWh, priceMissing.code], [null, '1000', 'price-missing']);
    assert.deepEqual(await outcomes('2025-03', { rates: null }), ['price-missing', 'price-missing']);
    assert.deepEqual(await outcomes('2025-03', { rates }), [1, 'price-missing']);
    assert.deepEqual(await outcomes('2025-03', { user: 'Drievr A' }), ['bad-setting']);
    const running = new Date(Date.now() + 86_400_000).toISOString().slice(0, 7);
    assert.deepEqual(await outcomes(running, { user: 'Driver A' }), ['month-not-over']);
    await assert.rejects(outcomes(running), { code: 'month-not-over' });
    assert.deepEqual(await outcomes('2025-03'), [1, 2]);
  });

  it('issues each statement once when two workers try at the same moment', async () => {
    const users = Array.from({ length: 8 }, (_, index) => `CARD-${index}`);
    await db.store(users.map((user) => signedCharge('2025-03-05T10:00Z', 1000, { user })));
    const workers = [db, place.open(location, 'second'), db];
    const results = await Promise.all(workers.map(({ database }) => collect(database, '2025-03', { issue: true })));
    assert.deepEqual(
      results[0].map(({ statement }) => statement.number),
      [1, 2, 3, 4, 5, 6, 7, 8],
    );
    for (const result of results) assert.deepEqual(result, results[0]);
  });

  it("suggests a BSM's user id as it must be listed, and states its charges under the name", async () => {
    const user = 'contract-id: rfid:04a1B2c3';
    await db.store([
      signedCharge('2025-01-10T10:00Z', 1000, { user }),
      signedCharge('2025-01-11T10:00Z', 1, { user: null }),
    ]);
    assert.deepEqual(await db.database.queue.transact('read', listUserIds), [user]);
    const [statement] = await draft('2025-01', { user: 'Driver B', users: [{ user, name: 'Driver B' }] });
    assert.deepEqual(summary(statement), [null, 'Driver B', '1000', '0.30']);
  });

  describe('of a meter', () => {
    const days = { stepMs: 86_400_000 };

    it('has a line for each rate and register, the standing charge and the credit', async () => {
      const valuesAt = (hours) => ({ energyImport: 50_000 + 250 * hours, energyExport: 100 * hours });
      await db.store(readingsBetween('FLAT', '2025-01-31T23:00Z', '2025-03-01T23:00Z', valuesAt, days));
      const rate = { from, price: 0.25, yearlyCharge: 120, vat: 19 };
      const rates = [rate, { ...rate, from: '2025-02-15', price: 0.3, exportPrice: 0.08 }];
      const [statement] = await issue('2025-02', { meterId: 'FLAT', rates });
      assert.deepEqual(
        statement.lines.map((line) => [line.kind, line.beginWh, line.endWh, line.energyWh ?? line.days, line.amount]),
        [
          ['consumption', '50000', '134000', '84000', '21.00'],
          ['consumption', '134000', '218000', '84000', '25.20'],
          ['feed-in', '33600', '67200', '33600', '-2.69'],
          ['standing-charge', null, null, '14', '4.60'],
          ['standing-charge', null, null, '14', '4.60'],
        ],
      );
      assert.deepEqual([...summary(statement), statement.vat[0].amount], [1, null, '168000', '63.24', '10.53']);
      assert.deepEqual([statement.isPartial, statement.lines[0].proof], [false, 'checksum']);
      assert.deepEqual(await issue('2025-02', { meterId: 'flat' }), [statement]);
      const [unpriced] = await draft('2025-03', { meterId: 'FLAT', rates: null });
      assert.deepEqual([...summary(unpriced), unpriced.isPartial], [null, null, '6000', null, true]);
      await assert.rejects(draft('2025-02', { meterId: 'OTHER' }), { code: 'bad-setting' });
    });

    it('claims no more proof than the weakest reading that a month rests on', async () => {
      const store = (meterId, day, kWh, proof) =>
        db.store([{ ...readingAt(meterId, `2025-${day}T12:00Z`, { energyImport: 1000 * kWh }), proof }]);
      const proofs = async (meterId) => {
        const found = [];
        for (const month of ['2025-01', '2025-02', '2025-03'])
          found.push((await draft(month, { meterId }))[0].lines[0].proof);
        return found;
      };
      await store('KEYED', '01-10', 1, 'none');
      await store('KEYED', '01-20', 2, 'checksum');
      await store('KEYED', '02-10', 3, 'tag');
      await store('KEYED', '03-10', 4, 'tag');
      assert.deepEqual(await proofs('KEYED'), ['none', 'checksum', 'tag']);
      await db.database.archive.settle();
      assert.deepEqual(await proofs('KEYED'), ['none', 'checksum', 'tag']);
      await store('KEYED', '03-05', 3.5, 'decrypted');
      assert.equal((await proofs('KEYED'))[2], 'decrypted');

      await store('OLD', '01-10', 1, 'checksum');
      await store('NEW', '02-10', 2, 'tag');
      await store('NEW', '03-10', 3, 'tag');
      await runAction({ action: 'merge', meterId: 'OLD', into: 'NEW' }, { database: db.database, ...readView({}) });
      assert.deepEqual(await proofs('NEW'), ['checksum', 'checksum', 'tag']);
    });

    it('claims no proof for the time between imported history and the first reading', async () => {
      const times = Float64Array.from(['2025-01-10', '2025-01-20'], Date.parse);
      const series = {
        name: 'energyImport',
        kind: 'totals',
        starts: times,
        ends: times,
        values: Float64Array.of(1000, 2000),
      };
      await db.store(
        ['02-10', '03-10'].map((day, index) => readingAt('SEAM', `2025-${day}`, { energyImport: 3000 + index })),
      );
      await storeImportedHistory(db.database, [{ meterId: 'SEAM', medium: 'electricity', series: [series] }]);
      const proofIn = async (month) => (await draft(month, { meterId: 'SEAM' }))[0].lines[0].proof;
      assert.deepEqual([await proofIn('2025-02'), await proofIn('2025-03')], ['none', 'checksum']);
    });

    it('adds the standing charge of the days that late readings cover, although nothing was used', async () => {
      const settings = { meterId: 'EMPTY', rates: [{ from, price: 1, yearlyCharge: 365 }] };
      const total = (time, kWh) => readingAt('EMPTY', time, { energyImport: 1000 * kWh });
      await db.store([total('2024-12-31T23:00Z', 100), total('2025-01-20T12:00Z', 110)]);
      const [january] = await issue('2025-01', settings);
      await db.store([total('2025-03-01T12:00Z', 110)]);
      const [february] = await issue('2025-02', settings);
      assert.deepEqual([january.amount, february.amount], ['30.00', '39.00']);
    });

    it('states a month anew when readings come late, and not when a price changes', async () => {
      const total = (time, kWh) => readingAt('PLAIN', time, { energyImport: 1000 * kWh });
      await db.store([total('2024-12-31T23:00Z', 100), total('2025-01-20T12:00Z', 110)]);
      const meterId = 'PLAIN';
      assert.equal((await issue('2025-01', { meterId }))[0].energyWh, '10000');
      await db.store([
        total('2025-01-31T23:00Z', 115),
        total('2025-02-28T23:00Z', 135),
        total('2025-03-31T22:00Z', 136),
      ]);
      const [february] = await issue('2025-02', { meterId });
      assert.deepEqual(linesIn(february), [
        ['20000', '6.00', undefined],
        ['-10000', '-3.00', 'reversal'],
        ['15000', '4.50', 'late'],
      ]);
      const [march] = await issue('2025-03', { meterId, rates: [{ from, price: 2 }] });
      assert.deepEqual(linesIn(march), [['1000', '2.00', undefined]]);
    });
  });

  it('states each owed Wh exactly once, whatever comes when', async () => {
    const MONTHS = ['2025-01', '2025-02', '2025-03'];
    const CARDS = ['CARD-A', 'card-a2', 'CARD-B', null];
    const LISTS = [
      USERS,
      [],
      [
        { user: 'CARD-A', name: 'Driver Z' },
        { user: 'CARD-B', name: 'Driver Z' },
      ],
      [
        { user: 'CARD-B', name: 'Driver A' },
        { user: 'CARD-A', name: 'Driver B' },
      ],
    ];
    const planned = fc.record({
      month: fc.constantFrom(...MONTHS),
      user: fc.constantFrom(...CARDS),
      wh: fc.integer({ min: 1, max: 40_000 }),
    });
    const arrival = fc.record({
      charge: fc.nat(4),
      as: fc.constantFrom('sound', 'sound', 'sound', 'longer', 'credited', 'faulty'),
    });
    const issuing = fc.record({
      month: fc.constantFrom(...MONTHS),
      user: fc.constantFrom(undefined, undefined, 'CARD-A', 'CARD-B'),
      atMeter: fc.option(fc.nat(4), { nil: undefined, freq: 2 }),
      users: fc.constantFrom(...LISTS),
      price: fc.constantFrom('0.3', '0.415'),
    });
    const plan = fc.tuple(
      fc.array(planned, { minLength: 5, maxLength: 5 }),
      fc.array(fc.oneof(arrival, issuing), { minLength: 8, maxLength: 20 }),
    );
    const seen = new Set();
    let runs = 0;

    async function holds([charges, events]) {
      await forgetAll();
      const run = ++runs;
      const nameMeter = (index) => `RUN-${run}-BOX-${index}`;
      const owed = new Map();
      const issued = new Map();
      async function issueAndKeep(month, settings) {
        for (const statement of await issue(month, settings)) {
          if (statement.number === null) continue;
          assert.deepEqual(statement, issued.get(statement.number) ?? statement);
          issued.set(statement.number, statement);
        }
      }
      for (const event of [...[0, 1, 2].map((charge) => ({ charge, as: 'sound' })), ...events]) {
        if (event.as) {
          const { month, user, wh } = charges[event.charge];
          const meterId = nameMeter(event.charge);
          const more = { sound: {}, longer: { laterWh: wh + 77 }, credited: CREDIT, faulty: { isFaulty: true } }[
            event.as
          ];
          await db.store([signedCharge(`${month}-10T10:00Z`, wh, { user, meterId, ...more })]);
          const now = { sound: wh, longer: wh + 77 }[event.as] ?? 0;
          owed.set(meterId, now === 0 || owed.get(meterId) === 0 ? 0 : Math.max(now, owed.get(meterId) ?? 0));
        } else {
          const { month, user, atMeter, users, price } = event;
          const meterId = user && atMeter !== undefined ? nameMeter(atMeter) : undefined;
          await issueAndKeep(month, { user, meterId, users, rates: [{ from, price }] });
        }
      }
      for (const month of [...MONTHS, '2025-04']) await issueAndKeep(month, {});

      const numbers = [...issued.keys()].sort((left, right) => left - right);
      assert.deepEqual(
        numbers,
        numbers.map((_, index) => index + 1),
      );
      const stated = new Map([...owed.keys()].map((meterId) => [meterId, { wh: 0, cents: 0, times: 0 }]));
      for (const { meterId, energyWh, amount, correction } of numbers.flatMap((number) => issued.get(number).lines)) {
        const sum = stated.get(meterId);
        sum.wh += Number(energyWh);
        sum.cents += Math.round(100 * amount);
        sum.times += Math.sign(energyWh);
        assert.ok(sum.times === 0 ? sum.cents === 0 : sum.times === 1);
        seen.add(correction?.type);
      }
      assert.deepEqual(new Map([...stated].map(([meterId, { wh }]) => [meterId, wh])), owed);
    }
    await check(fc.asyncProperty(plan, holds), place.kind === 'sqlite' ? 12 : 8);
    assert.ok(seen.has('late') && seen.has('reversal'));
  });
});
