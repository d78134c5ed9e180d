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

/** `add` and `sweep` confirm what they give, as the node does once it has sent it. `deployed` are the other senders. */
function ledgerOn(
  database,
  options = {},
  { sender = 'shared', owner = `${sender} owner`, deployed = [], ...more } = {},
) {
  const ledger = new Ledger(database, {
    sender,
    owner,
    listDeployed: () => [sender, owner, ...deployed],
    allowGaps: options.allowGaps === true,
    timeoutMs: 3_600_000,
    calendar: new Calendar('UTC'),
    keysFor: (other) => (options.keys && !deployed.includes(other) ? [options.keys] : []),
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
  async function sweep(now = Date.now() + 1000) {
    const charges = await sent(await ledger.recover(now));
    for (let dispatches; (dispatches = await ledger.sweep(now));) charges.push(...(await sent(dispatches)));
    return charges;
  }
  return { add, commit, sweep, run: async (...inputs) => (await add(...inputs)).map(verdictOf) };
}

function emptyLedger({ queue }) {
  const tables = ['charge_records', 'charges', 'sent', 'outbox', 'waiting', 'records', 'rejected', 'inbox'];
  return queue.transact('write', (sql) => sql.run(tables.map((table) => `DELETE FROM meterproof_${table}`).join(';')));
}

/**
 * The records of chargers that keep the rules, each charge in one of the shapes that real meters sign, and the bills that
 * must come of them. A plan is `{ meter, shape, between, wh, isFaulty }`. With `shared` counting the meters are behind
 * one gateway, and charge at the same time.
 */
function fleetOf(plans, counting = 'rising', clock = 'set') {
  const unsigned = [];
  const bills = [];
  const meters = new Map();
  const stuck = clock === 'stuck' && { TM: '1970-01-01T00:00:00,000+0000 U' };
  plans.forEach(({ meter, shape, between, wh, isFaulty }, charge) => {
    const state = meters.get(meter) ?? { counter: 0, minute: 0, wh: 1000 };
    meters.set(meter, state);
    if (counting === 'restarting') state.counter = 0;
    const fields = { MS: `M${meter}`, ID: `CARD${charge % 2}`, GS: counting === 'shared' ? 'GATE' : undefined };
    const note = (RD, isFault = false) =>
      unsigned.push({ RD, fields, charge, isFault, counter: ++state.counter, minute: state.minute });
    const read = (role, more) => at(++state.minute, role, state.wh, { RU: 'Wh', ...stuck, ...more });
    const from = state.wh;
    const begin = read('B');
    const count = shape === 'whole' ? 0 : between;
    if (shape !== 'whole' && shape !== 'rising ends') note(begin);
    for (let index = 0; index < count; index++) {
      state.wh += wh;
      if (isFaulty && index === 0) note(read('C', { ST: 'E' }), true);
      else note(shape === 'rising ends' ? [begin, read('E')] : read('C'));
    }
    state.wh += wh;
    const end = read('E');
    note(shape === 'pair' || shape === 'summary' ? end : [begin, end]);
    if (shape === 'summary') note([begin, end]);
    bills.push({ meterId: fields.MS, from, to: state.wh, isFaulty: isFaulty && count > 0 });
  });
  if (counting === 'shared') unsigned.sort((left, right) => left.minute - right.minute);
  const records = unsigned.map(({ RD, fields, charge, isFault, counter }, index) => ({
    record: record(counting === 'absent' ? null : counting === 'shared' ? index + 1 : counter, RD, fields),
    charge,
    isFault,
  }));
  return { records, bills };
}

module.exports = { START, at, emptyLedger, fleetOf, ledgerOn, record, verdictOf };
