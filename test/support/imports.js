// Reads files as meter-import does, and writes history files as their sources do.
const assert = require('node:assert/strict');
const { Calendar } = require('../../dist/lib/core/calendar');
const { readImport } = require('../../dist/lib/imports');
const { summariseImport } = require('../../dist/lib/store/import-summary');

const QUARTER_HOUR = 900_000;

/** A list of texts is the lines of a file. `timeZone` stands for the database's. */
function read(document, { timeZone = 'Europe/Berlin', ...settings } = {}) {
  const isLines = Array.isArray(document) && typeof document[0] === 'string';
  return readImport(isLines ? document.join('\n') : document, settings, new Calendar(timeZone));
}

const summarise = async (document, settings) => summariseImport(await read(document, settings));

/** What was used, by register. Another medium than electricity stands before the name. */
async function sums(document, settings) {
  const { values } = await summarise(document, settings);
  return Object.fromEntries(
    values.map(({ medium, name, sum }) => [medium === 'electricity' ? name : `${medium} ${name}`, sum]),
  );
}

/** The first register as `[start, end, value]`, with times in UTC to the minute. */
async function intervals(document, settings) {
  const { starts, ends, values } = (await read(document, settings)).meters[0].series[0];
  const show = (time) => new Date(time).toISOString().slice(0, 16);
  return [...values].map((value, index) => [show(starts[index]), show(ends[index]), value]);
}

async function assertRefused(document, settings, code, pattern) {
  await assert.rejects(read(document, settings), (error) => {
    assert.equal(error.code, code, error.stack);
    assert.match(error.message, pattern);
    return true;
  });
}

const clocks = new Intl.DateTimeFormat('sv-SE', { timeZone: 'Europe/Vienna', dateStyle: 'short', timeStyle: 'medium' });

/** `[date, clock]` in Central Europe, with the day first. */
function localTime(instant, separator) {
  const [date, clock] = clocks.format(instant).split(' ');
  return [date.split('-').reverse().join(separator), clock];
}

const kwh = (wh, mark = ',') => (wh / 1000).toFixed(3).replace('.', mark);
const iso = (instant) => new Date(instant).toISOString();

/** Each writes the lines for quarter hours `{ start, wh, totalWh }`. */
const WRITERS = {
  'netz-noe': (quarters) => [
    'Messzeitpunkt;Verbrauch (kWh);Qualität;',
    ...quarters.map(
      ({ start, wh }) =>
        `${localTime(start + QUARTER_HOUR, '.')
          .join(' ')
          .slice(0, -3)};${kwh(wh)};G;`,
    ),
  ],
  'wiener-netze': (quarters) => [
    'Datum;Zeit von;Zeit bis;Haus - AT001 - Verbrauch [kWh];;',
    ...quarters.map(({ start, wh }) =>
      [...localTime(start, '.'), localTime(start + QUARTER_HOUR)[1], kwh(wh), ';'].join(';'),
    ),
  ],
  fluvius: (quarters) => [
    'Van (datum);Van (tijdstip);Tot (datum);Tot (tijdstip);EAN-code;Meter;Metertype;Register;Volume;Eenheid;Validatiestatus',
    ...quarters
      .map(({ start, wh }) => ({ wh, from: localTime(start, '-'), to: localTime(start + QUARTER_HOUR, '-') }))
      .map((row) => ({ ...row, order: row.from[0].split('-').reverse().join() + row.from[1] }))
      // It sorts by local time, which interleaves the doubled hour.
      .sort((left, right) => (left.order < right.order ? -1 : Number(left.order > right.order)))
      .flatMap(({ wh, from, to }) => {
        const tariff = from[1] >= '07' && from[1] < '22' ? 'Dag' : 'Nacht';
        const head = [...from, ...to, '="123456789012345678"', '1SAG0000000001', 'Digitale meter'].join(';');
        return [
          `${head};Afname ${tariff};${kwh(wh)};kWh;Uitgelezen`,
          `${head};Injectie ${tariff};0,001;kWh;Uitgelezen`,
        ];
      }),
  ],
  volkszaehler: (quarters) => [
    '# source:;volkszaehler.org',
    `# from:;${clocks.format(quarters[0].start)}`,
    `# consumption:;${quarters.reduce((sum, { wh }) => sum + wh, 0)}`,
    ...quarters.map(({ start, wh }) => `${clocks.format(start + QUARTER_HOUR)};${4 * wh};1`),
  ],
  influxdb: (quarters) => [
    '"time","kWh.last_value"',
    `"${iso(quarters[0].start)}","${kwh(quarters[0].totalWh - quarters[0].wh, '.')}"`,
    ...quarters.map(({ start, totalWh }) => `"${iso(start + QUARTER_HOUR)}","${kwh(totalWh, '.')}"`),
  ],
  table: (quarters) => [
    'start,end,value,unit',
    ...quarters.map(({ start, wh }) => `${iso(start)},${iso(start + QUARTER_HOUR)},${wh},Wh`),
  ],
};

function makeQuarters(from, amounts) {
  let totalWh = 5_000_000;
  return amounts.map((wh, index) => ({ start: from + index * QUARTER_HOUR, wh, totalWh: (totalWh += wh) }));
}

module.exports = { QUARTER_HOUR, WRITERS, assertRefused, intervals, makeQuarters, read, summarise, sums };
