const assert = require('node:assert/strict');
const { verifyCharges } = require('../../../dist/lib');
const { fleetOf, ledgerOn } = require('../../support/charges');
const { describeDatabases } = require('../../support/databases');
const { check, fc } = require('../../support/property');

const plan = fc.record({
  meter: fc.nat(1),
  shape: fc.constantFrom('pair', 'whole', 'repeated begin', 'summary'),
  between: fc.nat(2),
  wh: fc.integer({ min: 1, max: 9000 }),
  isFaulty: fc.constantFrom(false, false, true),
});
/** What happens around each record. */
const mishap = fc.constantFrom(...Array(8).fill(null), 'deploy', 'crash before the commit', 'crash after the commit');
const arrivals = fc.array(fc.record({ order: fc.nat(), twice: fc.option(fc.nat(), { freq: 2 }), mishap }), {
  minLength: 30,
  maxLength: 30,
});

const rangeOf = ({ records }) => [
  Number(records.find(({ details }) => details.RD[0].TX === 'B').readings[0].exact),
  Number(records.at(-1).readings.at(-1).exact),
];
const named = (meterId, [from, to]) => `${meterId} ${from} ${to}`;

describeDatabases('any meters, order, duplicates, deploys and crashes', ({ kind, locate, open }) => {
  let runs = 0;

  /** Gives the bills by id, each with the records that had arrived when it was made. */
  async function billed(database, records, events, options) {
    const name = `run ${++runs}`;
    let isDoomed = false;
    // The process dies with all its work done, but for the commit.
    const doomed = Object.create(database.queue);
    const dying = (job) => ({
      ...job,
      async run(sql, items) {
        const results = await job.run(sql, items);
        if (isDoomed) throw new Error('killed');
        return results;
      },
    });
    doomed.submit = (job, item) => database.queue.submit(dying(job), item);
    const start = () => ledgerOn({ queue: doomed, archive: { digestSoon() {} } }, options, { name });
    const [bills, arrived] = [new Map(), new Set()];
    function take(charges) {
      for (const charge of charges.filter(({ billable }) => billable)) {
        assert.ok(!bills.has(charge.id), 'a bill left twice');
        bills.set(charge.id, { charge, arrived: new Set(arrived) });
      }
    }
    const queue = records
      .flatMap((one, index) => [
        [events[index].order, one, events[index].mishap],
        ...(events[index].twice === null ? [] : [[events[index].twice, one]]),
      ])
      .sort(([left], [right]) => left - right);
    let ledger = start();
    for (const [, one, event] of queue) {
      isDoomed = event === 'crash before the commit';
      if (isDoomed) await assert.rejects(ledger.commit(one.record), /killed/);
      else if (event === 'crash after the commit') await ledger.commit(one.record).then(() => arrived.add(one));
      isDoomed = false;
      if (event) take(await (ledger = start()).sweep());
      // The sender repeats what was not acknowledged.
      arrived.add(one);
      take(await ledger.add(one.record));
    }
    take(await ledger.sweep(Date.now() + 7_200_000));
    return [...bills.values()];
  }

  function assertNoWhTwice(bills) {
    const sorted = bills
      .map(({ charge }) => [charge.meterId, ...rangeOf(charge), Number(charge.energyWh)])
      .sort((left, right) => left[0].localeCompare(right[0]) || left[1] - right[1]);
    sorted.forEach(([meterId, from, to, wh], index) => {
      assert.equal(wh, to - from);
      assert.ok(
        meterId !== sorted[index - 1]?.[0] || from >= sorted[index - 1][2],
        `${meterId} is billed twice from ${from}`,
      );
    });
  }

  function assertNoFaultBilledOver(bills) {
    for (const { charge, arrived } of bills) {
      const [from, to] = rangeOf(charge);
      const isInside = ({ record, isFault }) =>
        isFault &&
        record.meterId === charge.meterId &&
        record.readings[0].value > from &&
        record.readings[0].value < to;
      assert.ok(![...arrived].some(isInside), `${charge.meterId} is billed over a fault after ${from}`);
    }
  }

  for (const [counting, allowGaps] of [
    ['rising', false],
    ['rising', true],
    ['restarting', false],
    ['absent', false],
  ]) {
    it(`with ${counting} counters${allowGaps ? ' and allowGaps' : ''}, bills no Wh twice and over no fault`, async () => {
      const { database } = open(await locate());
      const property = fc.asyncProperty(
        fc.array(plan, { minLength: 2, maxLength: 6 }),
        arrivals,
        async (plans, events) => {
          const { records, bills: planned } = fleetOf(plans, counting);
          const bills = await billed(database, records, events, { allowGaps });
          assertNoWhTwice(bills);
          assertNoFaultBilledOver(bills);
          const closed = verifyCharges(records.map(({ record }) => record)).filter(({ billable }) => billable);
          const names = (charges) => charges.map((charge) => named(charge.meterId, rangeOf(charge))).sort();
          const listOf = (isFaulty) =>
            planned
              .filter((bill) => bill.isFaulty === isFaulty)
              .map(({ meterId, from, to }) => named(meterId, [from, to]))
              .sort();
          assert.deepEqual(names(closed), listOf(false));
          if (counting !== 'rising' || allowGaps) return;
          // A whole record that comes before its charge's fault is billed, since nothing tells of the fault yet.
          const single = names(bills.map(({ charge }) => charge)).filter((name) => !listOf(true).includes(name));
          assert.deepEqual(single, names(closed));
        },
      );
      await check(property, Number(process.env.RUNS ?? (kind === 'sqlite' ? 25 : 8)));
    });
  }
});
