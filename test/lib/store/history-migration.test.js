// Release 1.1 itself writes the database, under a clock that is wrong at times.
const assert = require('node:assert/strict');
const path = require('node:path');
const { describeDatabases } = require('../../support/databases');
const { FakeHost } = require('../../support/host');
const { reading, START } = require('../../support/readings');
const { release } = require('../../support/releases');

const DAY = 1440;
const END = 20 * DAY;
const FUTURE = 3650 * DAY;
const UNSET = -START / 60_000;
const ms = (minute) => START + 60_000 * minute;

/** A steady 600 W from one minute to another, filed under a clock that is off by `error` minutes. */
const stretch = (meterId, from, to, step, error = 0) =>
  Array.from({ length: Math.floor((to - from) / step) + 1 }, (_, index) => from + step * index).map((minute) =>
    reading(meterId, minute + error, { energyImport: 4e6 + 10 * minute, power: 600 }),
  );

describeDatabases('the history that 1.1 stored', ({ locate, open }) => {
  let folder, host;
  before(function () {
    folder = release('fff44dc');
    if (!folder) this.skip();
  });
  afterEach(() => host?.restore());

  async function writeOld(records, waiting = []) {
    const location = await locate();
    const database = require(path.join(folder, 'dist/lib/store/database')).Database.acquire(location);
    await Promise.all(records.map((record) => database.archive.addRecord(record)));
    await database.archive.settle();
    await Promise.all(waiting.map((record) => database.archive.addRecord(record)));
    await database.queue.transact('write', (sql) => sql.run("INSERT INTO meterproof_inbox VALUES ('0', '[{\"met')"));
    await database.release();
    return location;
  }

  it('is mended where it lies in 1970 or the future, and is otherwise whole', async () => {
    const records = [
      ...stretch('A', 0, 3, 1, UNSET + 1),
      ...stretch('A', 4, 2 * DAY, 4),
      // A boot without a network for five hours, after a night off.
      ...stretch('A', 2 * DAY + 600, 2 * DAY + 900, 5, UNSET - 2 * DAY - 599),
      ...stretch('A', 2 * DAY + 901, END - 61, 5),
      ...stretch('A', END - 60, END - 60, 1, FUTURE),
      ...stretch('A', END - 55, END - 10, 5),
      ...stretch('right', 0, END, 10),
      ...stretch('never set', END - 120, END, 5, UNSET - END + 121),
    ];
    const location = await writeOld(records, stretch('A', END - 5, END, 5));
    host = new FakeHost(ms(END) + 1000);
    const { ask, sql } = open(location);

    const meters = await ask({});
    assert.deepEqual(
      meters.map(({ values, lastSeen, isSilent }) => [values.energyImport, lastSeen, isSilent]),
      Array(3).fill([4e6 + 10 * END, new Date(ms(END)).toISOString(), false]),
    );
    for (const meterId of ['A', 'right']) {
      const hours = await ask({ query: 'consumption', meterId, per: 'hour' });
      assert.equal(Math.round(hours.reduce((sum, { value }) => sum + value, 0)), 10 * END);
      assert.deepEqual(
        hours.filter(({ value }) => Math.abs(value - 600) > 12),
        [],
      );
      assert.ok(hours.filter(({ isEstimate }) => isEstimate).length <= (meterId === 'A' ? 18 : 0));
    }
    const [{ first, last }] = await sql('SELECT min(start) AS first, max(start) AS last FROM meterproof_buckets');
    assert.ok(first > ms(-4 * DAY) && last <= ms(END));
    const tiers = await sql('SELECT DISTINCT width FROM meterproof_buckets');
    assert.deepEqual(
      [tiers.length, (await ask({ query: 'series', meterId: 'A', from: ms(END - 50) })).length],
      [4, 11],
    );
  });

  for (const [title, shown] of [
    ['in 1970', 30_000],
    ['days behind', ms(DAY)],
  ]) {
    it(`is not upset by a clock that is ${title} during the upgrade`, async () => {
      const future = shown < START ? stretch('A', 4 * DAY + 5, 4 * DAY + 5, 1, FUTURE) : [];
      const location = await writeOld([...stretch('A', 0, 4 * DAY, 30), ...future]);
      host = new FakeHost(ms(5 * DAY));
      host.setClock(shown);
      const { ask, store } = open(location);
      const send = (minute) =>
        store([
          reading('A', 0, { energyImport: 4e6 + 10 * minute }, { receivedAt: new Date(Date.now()).toISOString() }),
        ]);
      await send(5 * DAY);
      host.setClock();
      host.pass(60_000);
      await send(5 * DAY + 1);
      const days = await ask({ query: 'consumption' });
      assert.deepEqual(
        days.map(({ value }) => Math.round(value)),
        [...Array(5).fill(14_400), 10],
      );
    });
  }
});
