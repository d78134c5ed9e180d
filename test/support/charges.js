// Signed charges with times and counters of one's choice, and a ledger to send them to.
const { verifyOcmf } = require('../../dist/lib');
const { verifyOne } = require('../../dist/lib/billing/intake');
const { Calendar } = require('../../dist/lib/core/calendar');
const { Ledger } = require('../../dist/lib/store/charges/ledger');
const { ocmf, reading, signer } = require('./signing');
const { codes } = require('./streams');

const START = Date.UTC(2026, 2, 1, 10);

/** A reading, `minute` minutes after the start. */
const at = (minute, TX, RV, more) =>
  reading(TX, RV, { TM: `${new Date(START + 60_000 * minute).toISOString().slice(0, 19)},000+0000 S`, ...more });

/** A verified record. With a counter of null it has no PG. */
const record = (counter, RD, fields) =>
  verifyOcmf(ocmf({ PG: counter === null ? undefined : `T${counter}`, RD: [RD].flat(), ...fields }), {
    publicKey: signer.publicKey,
  })[0];

const verdictOf = ({ energyWh, reasons }) => energyWh ?? codes(reasons).join();

/** `add` and `sweep` confirm what they give, as the node does once it has sent it. */
function ledgerOn(database, options = {}, more = {}) {
  const ledger = new Ledger(database, {
    name: 'shared',
    owner: 'test',
    options,
    timeoutMs: 3_600_000,
    calendar: new Calendar('UTC'),
    ...more,
  });
  async function sent(dispatches) {
    await ledger.confirm(dispatches.flatMap(({ ticket }) => ticket ?? []));
    return dispatches.map(({ charge, isRepeated }) => (isRepeated ? { ...charge, isRepeated } : charge));
  }
  const commit = async (input) => (await ledger.add(verifyOne(input, options))) ?? [];
  async function add(...inputs) {
    const charges = [];
    for (const input of inputs) charges.push(...(await sent(await commit(input))));
    return charges;
  }
  async function sweep(now) {
    const charges = [];
    for (let dispatches; (dispatches = await ledger.sweep(now));) charges.push(...(await sent(dispatches)));
    return charges;
  }
  return { add, commit, sweep, run: async (...inputs) => (await add(...inputs)).map(verdictOf) };
}

/**
 * The records of chargers that keep the rules, each charge in one of the shapes that real meters sign, and the bills that
 * must come of them. A plan is `{ meter, shape, between, wh, isFaulty }`.
 */
function fleetOf(plans, counting = 'rising') {
  const [records, bills, meters] = [[], [], new Map()];
  plans.forEach(({ meter, shape, between, wh, isFaulty }, number) => {
    const state = meters.get(meter) ?? { counter: 0, minute: 0, wh: 1000 };
    meters.set(meter, state);
    if (counting === 'restarting') state.counter = 0;
    const fields = { MS: `M${meter}`, ID: `CARD${number % 2}` };
    const sign = (RD, isFault = false) => {
      const made = record(counting === 'absent' ? null : ++state.counter, RD, fields);
      records.push({ record: made, charge: number, isFault });
    };
    const read = (mark, more) => at(++state.minute, mark, state.wh, { RU: 'Wh', ...more });
    const [from, begin] = [state.wh, read('B')];
    if (shape !== 'whole') sign(begin);
    for (let index = 0; index < (shape === 'whole' ? 0 : between); index++) {
      state.wh += wh;
      const isFault = isFaulty && index === 0;
      sign(read('C', isFault && { ST: 'E' }), isFault);
    }
    state.wh += wh;
    const end = read('E');
    sign(shape === 'pair' || shape === 'summary' ? end : [begin, end]);
    if (shape === 'summary') sign([begin, end]);
    bills.push({
      meterId: fields.MS,
      from,
      to: state.wh,
      isFaulty: records.some((one) => one.charge === number && one.isFault),
    });
  });
  return { records, bills };
}

module.exports = { START, at, fleetOf, ledgerOn, record, verdictOf };
