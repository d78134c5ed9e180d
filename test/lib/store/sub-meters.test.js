const assert = require('node:assert/strict');
const { createIecDecoder } = require('../../../dist/lib');
const { dsmrTelegram } = require('../../../dist/lib/sim/iec-meter');
const { mergeMeters } = require('../../../dist/lib/store/history/mend');
const { Database } = require('../../../dist/lib/store/database');
const { usesOf } = require('../../support/databases');
const { FakeHost } = require('../../support/host');
const { START } = require('../../support/readings');

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;

/** Dutch winter time. */
const stamp = (time) => `${new Date(time + HOUR).toISOString().replace(/\D/g, '').slice(2, 14)}W`;
const gasLines = (channel, id, time, m3) => [
  `0-${channel}:24.1.0(003)`,
  `0-${channel}:96.1.0(${id})`,
  `0-${channel}:24.2.1(${stamp(time)})(${m3.toFixed(3).padStart(9, '0')}*m3)`,
];

describe("a sub-meter's time", () => {
  let host, database, store, ask;

  /** A telegram every ten minutes, each a moment late. `gasAt` gives its gas lines from the meter's time. */
  async function run(hours, gasAt, { meterAheadMs = 0, hasTime = true } = {}) {
    for (let count = 0; count < 6 * hours; count++) {
      host.pass(10 * MINUTE);
      const time = host.time + meterAheadMs - 1000 * (count % 3);
      const head = ['/XMX5TEST', ...(hasTime ? [`0-0:1.0.0(${stamp(time)})`] : []), '0-0:96.1.1(E001)'];
      await store(createIecDecoder().push(dsmrTelegram([...head, '1-0:1.8.1(000001.000*kWh)', ...gasAt(time)])));
    }
  }

  /** It is read on the hour, and reaches the port five minutes later. One m³ is used from 23:00 to 24:00 UTC. */
  const hourly =
    (aheadMs = 0) =>
    (time) => {
      const read = HOUR * Math.floor((time - aheadMs - 5 * MINUTE) / HOUR);
      return gasLines(1, 'G1', read + aheadMs, read >= START ? 101 : 100);
    };
  const used = async (per) =>
    (await ask({ query: 'consumption', meterId: 'G1', value: 'volume', per })).map(({ value, isEstimate }) =>
      isEstimate ? NaN : Math.round(100 * value) / 100,
    );
  const gas = async () => (await ask({ meterId: 'G1' }))[0];

  beforeEach(() => {
    host = new FakeHost(START - 3 * HOUR);
    database = Database.acquire({ kind: 'sqlite', path: ':memory:' });
    ({ store, ask } = usesOf(database));
  });
  afterEach(() => database.release().finally(() => host.restore()));

  it('books no leap from a wrong count that was believed after a deploy', async () => {
    // `run` has no guard, so each count passes as a first one would.
    const counts = [100, 100.5, 101, 190, 190, 102.5, 103];
    const gasAt = (time) => {
      const hour = Math.floor((time - START + 3 * HOUR) / HOUR);
      return gasLines(1, 'G1', START + (hour - 3) * HOUR, counts[hour]);
    };
    await run(4, gasAt);
    assert.deepEqual(await used('hour'), [0.5, 0.5, NaN]);
    await run(3, gasAt);
    assert.deepEqual(await used('hour'), [0.5, 0.5, NaN, NaN, NaN, 0.5]);
    assert.deepEqual(await used('year'), [3]);
  });

  it('counts water that flows back only once', async () => {
    const counts = [100, 100.2, 100.19, 100.18, 100.19, 100.3];
    for (const volume of counts) await run(1 / 6, (time) => gasLines(1, 'G1', time, volume));
    assert.deepEqual(await used('year'), [0.3]);
  });

  for (const [title, meterAheadMs] of [
    ['is right', 0],
    ['is 40 days and 7 minutes ahead', 960 * HOUR + 7 * MINUTE],
  ]) {
    it(`books the last hour's gas on its own day, when the meter's clock ${title}`, async () => {
      await run(6, hourly(meterAheadMs), { meterAheadMs });
      assert.deepEqual(
        [await used('day'), await used('hour')].map((values) => values.filter((value) => value !== 0)),
        [[1], [1]],
      );
      const [row] = (await ask({ query: 'consumption', meterId: 'G1', value: 'volume', per: 'hour' })).filter(
        ({ value }) => value > 0.5,
      );
      assert.equal(row.start, new Date(START - HOUR).toISOString());
      assert.equal((await ask({ query: 'series', meterId: 'G1', value: 'volume' })).length, 6);
    });
  }

  it('is that of the first telegram to bring it, where the telegram has no time', async () => {
    await run(6, hourly(), { hasTime: false });
    const series = await ask({ query: 'series', meterId: 'G1', value: 'volume' });
    assert.equal(series.find(({ value }) => value === 101).time, new Date(START + 10 * MINUTE).toISOString());
  });

  it('lets a gas meter fall silent when it stands still, and not before', async () => {
    await run(0.5, hourly());
    assert.equal((await gas()).isSilent, false);
    await run(3, hourly());
    const stuck = hourly()(host.time);
    await run(2, () => stuck);
    assert.equal((await gas()).isSilent, false);
    await run(2, () => stuck);
    assert.deepEqual([(await gas()).isSilent, (await ask({ meterId: 'E001' }))[0].isSilent], [true, false]);
  });

  for (const [title, timeFor] of [
    ['stands while the total moves', () => START - 3 * HOUR],
    ['is days behind', (time) => time - 100 * HOUR],
  ]) {
    it(`gives way to the arrival when it ${title}`, async () => {
      let m3 = 100;
      await run(2, (time) => gasLines(1, 'G1', timeFor(time), m3++));
      const series = await ask({ query: 'series', meterId: 'G1', value: 'volume' });
      assert.deepEqual([series.length, Date.parse(series.at(-1).time), (await gas()).isSilent], [12, host.time, false]);
    });
  }

  it('keeps a replaced meter that lingers on its channel out of the merged history', async () => {
    const old = gasLines(2, 'G0', START - 50 * HOUR, 9000);
    const both = (time) => [...hourly()(time), ...old];
    await run(1, both);
    await mergeMeters(database, 'G0', 'G1');
    await run(5, both);
    const series = await ask({ query: 'series', meterId: 'G1', value: 'volume' });
    assert.deepEqual(
      series.map(({ value }) => value),
      [9000, 100, 100, 100, 101, 101, 101],
    );
  });
});
