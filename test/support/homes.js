// Histories whose every figure a test can work out by itself.
const { reading } = require('./readings');

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;

const readingAt = (time, meterId, values, more) =>
  reading(meterId, time / MINUTE, values, { receivedAt: new Date(time).toISOString(), ...more });

const readingAgo = (seconds, meterId, values, more) => readingAt(Date.now() - 1000 * seconds, meterId, values, more);

/** Readings from one ISO time to another. `wattsAt` gives the power from each on, negative for feed-in. */
function history(meterId, from, to, wattsAt, stepMs = 15 * MINUTE) {
  const totals = { energyImport: 1_000_001, energyExport: 500_000 };
  const readings = [];
  for (let time = Date.parse(from); time <= Date.parse(to); time += stepMs) {
    const power = wattsAt(time);
    readings.push(readingAt(time, meterId, { ...totals, power }));
    totals[power < 0 ? 'energyExport' : 'energyImport'] += (Math.abs(power) * stepMs) / HOUR;
  }
  return readings;
}

/**
 * From 1 to 3 March 2026, in Berlin: 400 W, but from 10 to 16 o'clock 1,500 W fed in, and on the last day 2,400 W from
 * 19:00 to 19:15. Four hours of the second night are missing.
 */
function solarHouse() {
  const hourAt = (time) => new Date(time + HOUR).getUTCHours();
  const wattsAt = (time) =>
    time === Date.parse('2026-03-03T19:00+01:00') ? 2400 : hourAt(time) >= 10 && hourAt(time) < 16 ? -1500 : 400;
  return history('ROOF', '2026-03-01T00:00+01:00', '2026-03-04T00:00+01:00', wattsAt).filter(
    ({ receivedAt }) => receivedAt <= '2026-03-02T00:00:00.000Z' || receivedAt >= '2026-03-02T04:00',
  );
}

module.exports = { HOUR, history, readingAgo, readingAt, solarHouse };
