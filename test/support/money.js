// Charges and meter readings at times of one's choice, for costs and statements.
const { readTps, verifyCharges, verifyOcmf } = require('../../dist/lib');
const { judgeClosedSet } = require('../../dist/lib/billing/closed-set');
const { atOnce } = require('../../dist/lib/core/turns');
const { buildReport } = require('../../dist/lib/outputs/views/receipt-report');
const { readTariff } = require('../../dist/lib/billing/tariffs/price-list');
const { collectStatements } = require('../../dist/lib/outputs/statements/collect');
const { readView } = require('../../dist/lib/store/view');
const { reading: meterReading, START } = require('./readings');
const { ocmf, reading, signer } = require('./signing');

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;

/** An entry of an OCMF record, in Wh. */
const entry = (at, mark, wh, more) =>
  reading(mark, wh, { TM: `${new Date(at).toISOString().slice(0, 19)},000+0000 S`, RU: 'Wh', ...more });

function signRecord(counter, entries, { meterId, user, hints, gateway }) {
  const fields = { PG: `T${counter}`, MS: meterId, GS: gateway, RD: entries, ID: user ?? undefined, IS: user !== null };
  const [record] = verifyOcmf(ocmf(fields), { publicKey: signer.publicKey });
  return hints ? { ...record, hints } : record;
}

let meters = 0;

/**
 * A judged charge, by default on a meter of its own. `between` are signed readings as `[minutes, Wh so far]`, and with
 * `isFaulty` the meter signs a fault among them. With `laterWh`, a last record repeats the begin and ends later.
 */
function signedCharge(begin, wh, options = {}) {
  const {
    user = 'CARD-A',
    meterId = `BOX-${++meters}`,
    minutes = 60,
    startWh = 1_000_000,
    counter = 1,
    counterStep = 1,
  } = options;
  const { between = [], isFaulty = false, laterWh, beginFields, fields } = options;
  const at = typeof begin === 'string' ? Date.parse(begin) : begin;
  const entries = [
    entry(at, 'B', startWh, { ...fields, ...beginFields }),
    ...between.map(([minute, sofar]) => entry(at + minute * MINUTE, 'C', startWh + sofar)),
    ...(isFaulty ? [entry(at + MINUTE, 'C', startWh, { ST: 'E' })] : []),
    entry(at + minutes * MINUTE, 'E', startWh + wh, fields),
  ].map((one) => [one]);
  if (laterWh) entries.push([...entries[0], entry(at + 2 * minutes * MINUTE, 'E', startWh + laterWh)]);
  const records = entries.map((one, index) =>
    signRecord(counter + index * counterStep, one, { ...options, meterId, user }),
  );
  return verifyCharges(records, { publicKey: signer.publicKey })[0];
}

/** An unsigned record of a meter, received at this time. */
const readingAt = (meterId, time, values, more) =>
  meterReading(meterId, ((typeof time === 'string' ? Date.parse(time) : time) - START) / MINUTE, values, more);

/** Readings every `stepMs` from `from` to `to`, both included. `valuesAt` gets the hours since `from`. */
function readingsBetween(meterId, from, to, valuesAt, { stepMs = HOUR, ...more } = {}) {
  const records = [];
  for (let at = Date.parse(from); at <= Date.parse(to); at += stepMs)
    records.push(readingAt(meterId, at, valuesAt((at - Date.parse(from)) / HOUR), more));
  return records;
}

/** Intervals of a price series that follow each other. */
const pricesFrom = (time, minutes, prices) =>
  prices.map((price, index) => {
    const start = Date.parse(time) + index * minutes * MINUTE;
    return { start, end: start + minutes * MINUTE, price: String(price) };
  });

const USERS = [
  { user: 'CARD-A', name: 'Driver A', note: 'Staff no. 0001' },
  { user: 'CARD-A2', name: 'Driver A' },
];

/** Asks as meter-statement does. Unless told otherwise, a kWh costs 0.30 EUR and Driver A has two cards. */
function collect(database, month, settings = {}) {
  const { rates = [{ from: '2025-01-01', price: '0.30' }], currency, user, meterId, issuer } = settings;
  const { users = USERS, names, timeZone = 'Europe/Berlin', issue, withReceipts } = settings;
  const tariff = rates ? readTariff({ rates, currency }) : undefined;
  const view = readView({ timeZone, users, names });
  return collectStatements(database, view, { month, user, meterId, tariff, issuer }, { issue, withReceipts });
}

/** What ui-receipt-check reports of a file. */
const checkReceipts = async (file, options = {}) =>
  buildReport(atOnce(judgeClosedSet(await readTps(file), options)), String);

module.exports = { HOUR, MINUTE, USERS, checkReceipts, collect, pricesFrom, readingAt, readingsBetween, signedCharge };
