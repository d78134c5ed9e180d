const assert = require('node:assert/strict');
const { verifyCharges } = require('../../../dist/lib');
const { addDecimals } = require('../../../dist/lib/core/decimal');
const { at, emptyLedger, fleetOf, ledgerOn, record } = require('../../support/charges');
const { describeDatabases } = require('../../support/databases');
const { check, fc } = require('../../support/property');

/** The documents in which a charge's records come again, and whether it is owed after all of them. */
const PAPERS = {
  none: [[], true],
  invoice: [[{ invoiceId: 'A', invoicedWh: '7' }], true],
  credited: [[{ invoiceId: 'A' }, { invoiceId: 'A-C', isCredit: true }], false],
  corrected: [[{ invoiceId: 'A' }, { invoiceId: 'A-C', isCredit: true, creditFor: 'A' }, { invoiceId: 'B' }], true],
};

const plan = fc.record({
  meter: fc.nat(1),
  shape: fc.constantFrom('pair', 'pair', 'whole', 'repeated begin', 'summary', 'rising ends'),
  between: fc.nat(2),
  wh: fc.integer({ min: 1, max: 9000 }),
  isFaulty: fc.constantFrom(false, false, true),
  papers: fc.constantFrom('none', 'none', 'none', ...Object.keys(PAPERS)),
});
const arrival = fc.record({
  order: fc.nat(),
  twice: fc.option(fc.nat(), { freq: 2 }),
  isLost: fc.constantFrom(...Array(12).fill(false), true),
  way: fc.constantFrom('alone', 'alone', 'with the next', 'in a file'),
  mishap: fc.constantFrom(...Array(8).fill(null), 'deploy', 'new node id', 'crash before commit', 'crash after commit'),
});
const arrivals = fc.array(arrival, { minLength: 60, maxLength: 60 });

const summarise = (charges) =>
  charges.map((charge) => ({ ...charge, records: undefined })).sort((left, right) => left.id.localeCompare(right.id));
const describeBill = ({ meterId, beginWh, endWh }) => `${meterId} ${beginWh} ${endWh}`;

/** A flow that books each bill, and takes back each one that is withdrawn. */
class Books {
  bills = new Map();

  /** Two sockets may pass the same readings. */
  constructor(mayOverlap) {
    this.mayOverlap = mayOverlap;
  }

  take(charges) {
    for (const charge of charges) {
      if (charge.withdraws) assert.ok(this.bills.delete(charge.withdraws), 'a bill was withdrawn that does not stand');
      if (!charge.billable) continue;
      const overlaps = (bill) =>
        bill.meterId === charge.meterId && Math.max(bill.beginWh, charge.beginWh) < Math.min(bill.endWh, charge.endWh);
      assert.ok(
        !this.bills.has(charge.id) && (this.mayOverlap || ![...this.bills.values()].some(overlaps)),
        'a Wh left twice',
      );
      this.bills.set(charge.id, charge);
    }
  }
}

function sumByUser(charges) {
  const sums = {};
  for (const { meterId, user, energyWh } of charges)
    sums[`${meterId} ${user}`] = addDecimals(sums[`${meterId} ${user}`] ?? '0', energyWh);
  return sums;
}

describeDatabases(
  'any meters, invoices, order, duplicates, ways in, node ids and crashes',
  ({ kind, locate, open }) => {
    /** Gives the bills that stand in the end. A record that came in a file is given to the node too, at the very end. */
    async function play({ database, store }, queue, options, mayOverlap = false) {
      let isDoomed = false;
      let ids = 0;
      // The process dies with all its work done, but for the commit.
      const doomed = Object.create(database.queue);
      const jobs = new Map();
      const dying = (job) => ({
        ...job,
        async run(sql, items) {
          const results = await job.run(sql, items);
          if (isDoomed) throw new Error('killed');
          return results;
        },
      });
      doomed.submit = (job, item) => database.queue.submit(jobs.get(job) ?? jobs.set(job, dying(job)).get(job), item);
      const start = () => ledgerOn({ queue: doomed, archive: { digestSoon() {} } }, options, { sender: `node ${ids}` });
      const books = new Books(mayOverlap);
      let ledger = start();
      const batch = [];
      const flush = async () => books.take((await Promise.all(batch.splice(0).map((one) => ledger.add(one)))).flat());
      for (const { record, way, mishap } of queue) {
        isDoomed = mishap === 'crash before commit';
        if (isDoomed) await assert.rejects(ledger.commit(record), /killed/);
        else if (mishap === 'crash after commit') await ledger.commit(record);
        isDoomed = false;
        if (mishap === 'new node id') ids++;
        if (mishap) books.take(await (ledger = start()).sweep());
        if (way === 'in a file') await store(verifyCharges([record]));
        else batch.push(record);
        if (way === 'alone') await flush();
      }
      batch.push(...queue.filter(({ way }) => way === 'in a file').map(({ record }) => record));
      await flush();
      books.take(await ledger.sweep(Date.now() + 7_200_000));
      return [...books.bills.values()];
    }

    for (const [counting, clock, allowGaps] of [
      ['rising', 'set', false],
      ['rising', 'set', true],
      ['rising', 'stuck', false],
      ['restarting', 'set', false],
      ['absent', 'set', false],
      ['shared', 'set', false],
    ]) {
      const title = `${counting} counters, a ${clock} clock${allowGaps ? ' and allowGaps' : ''}`;
      it(`with ${title}, the list is the closed set of all records, and the flow has booked what it owes`, async () => {
        const opened = open(await locate());
        const property = fc.asyncProperty(
          fc.array(plan, { minLength: 2, maxLength: 7 }),
          arrivals,
          fc.boolean(),
          async (plans, events, mayLose) => {
            await emptyLedger(opened.database);
            const fleet = fleetOf(plans, counting, clock);
            const copies = plans.flatMap(({ papers }, number) => {
              const { record } = fleet.records.findLast(({ charge }) => charge === number);
              return PAPERS[papers][0].map((hints) => ({ ...record, hints }));
            });
            const queue = [...fleet.records.map(({ record }) => record), ...copies]
              .map((record, index) => ({ ...events[index], record }))
              .filter(({ isLost }) => !(mayLose && isLost))
              .flatMap((one) => (one.twice === null ? [one] : [one, { ...one, order: one.twice, mishap: null }]))
              .sort((left, right) => left.order - right.order);
            const booked = await play(opened, queue, { allowGaps });
            const listed = await opened.ask({ query: 'charges' });
            const closed = verifyCharges(
              queue.map(({ record }) => record),
              { allowGaps },
            );
            const fields = Object.keys(closed[0] ?? {}).concat('invoicedWh');
            const own = listed.map((charge) =>
              Object.fromEntries(Object.entries(charge).filter(([name]) => fields.includes(name))),
            );
            // A closed set reports a lone begin and a lone end as one, to say why they are no pair.
            const compared = (charges) =>
              summarise(mayLose && closed.length !== own.length ? charges.filter(({ billable }) => billable) : charges);
            assert.deepEqual(compared(own), compared(closed));
            const owed = listed.filter(({ isOwed }) => isOwed);
            assert.deepEqual(sumByUser(booked), sumByUser(owed));
            if (mayLose) return;
            const planned = fleet.bills.filter(({ isFaulty }, number) => !isFaulty && PAPERS[plans[number].papers][1]);
            assert.deepEqual(
              owed.map(describeBill).sort(),
              planned.map(({ meterId, from, to }) => `${meterId} ${from} ${to}`).sort(),
            );
          },
        );
        await check(property, Number(process.env.RUNS ?? (kind === 'sqlite' ? 4 : 1)));
      });
    }
    it('has the bills of the closed set also for records that contradict each other', async () => {
      const opened = open(await locate());
      const odd = fc.record({
        roles: fc.constantFrom('B', 'E', 'B', 'E', 'C', 'BE', 'BE', 'X'),
        skipped: fc.constantFrom(0, 0, 0, 0, 0, 1),
        back: fc.nat(6),
        socket: fc.nat(1),
        order: fc.nat(),
      });
      const property = fc.asyncProperty(
        fc.array(odd, { minLength: 10, maxLength: 40 }),
        fc.boolean(),
        fc.boolean(),
        async (plans, hasSockets, allowGaps) => {
          await emptyLedger(opened.database);
          let counter = 0;
          const queue = plans
            .map(({ roles, skipped, back, socket, order }, index) => {
              const read = (role, place) => at(10 * place, role, 100 + place);
              const RD = roles === 'BE' ? [read('B', index - back), read('E', index)] : read(roles, index);
              counter += 1 + skipped;
              return { order, way: 'alone', record: record(counter, RD, hasSockets && { CI: String(socket) }) };
            })
            .sort((left, right) => left.order - right.order);
          const booked = await play(opened, queue, { allowGaps }, hasSockets);
          const listed = (await opened.ask({ query: 'charges' })).filter(({ billable }) => billable);
          const closed = verifyCharges(
            queue.map((one) => one.record),
            { allowGaps },
          ).filter(({ billable }) => billable);
          assert.deepEqual(listed.map(describeBill).sort(), closed.map(describeBill).sort());
          assert.deepEqual(sumByUser(booked), sumByUser(listed));
        },
      );
      await check(property, Number(process.env.RUNS ?? (kind === 'sqlite' ? 4 : 1)));
    });
  },
);
