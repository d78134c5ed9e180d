const assert = require('node:assert/strict');
const { mock } = require('node:test');
const { WIDTHS } = require('../../../dist/lib/store/history/buckets');
const { pack, unpack } = require('../../../dist/lib/store/history/packing');
const { telegram } = require('../../support/card');
const { describeDatabases } = require('../../support/databases');
const { check, fc } = require('../../support/property');
const { reading, START } = require('../../support/readings');
const { until } = require('../../support/wait');

const totals = (from, count) =>
  Array.from({ length: count }, (_, index) => reading('A', from + index, { energyImport: 10 * (from + index) }));

describeDatabases('the inbox', ({ kind, locate, open }) => {
  let location, database, store, ask, sql;
  const count = async (table) => (await sql(`SELECT count(*) AS count FROM meterproof_${table}`))[0].count;
  const used = async () => (await ask({ query: 'consumption' })).map(({ value }) => value);

  beforeEach(async () => {
    ({ database, store, ask, sql } = open((location = await locate())));
  });
  afterEach(() => mock.reset());

  it('is read along with the tiers and with memory, by a question that writes nothing', async () => {
    await store(totals(0, 10));
    await database.archive.settle();
    await store(totals(10, 10));
    await database.archive.flush();
    await store(totals(20, 10));
    const submit = mock.method(database.queue, 'submit');
    assert.deepEqual([await used(), (await ask({}))[0].values], [[290], { energyImport: 290 }]);
    assert.deepEqual([...new Set(submit.mock.calls.map((call) => call.arguments[0].mode))], ['read']);
    assert.deepEqual([await count('readings'), await count('inbox')], [10, 1]);
  });

  it('reads the same before and after a digest', async () => {
    let meters = 0;
    const points = fc.uniqueArray(fc.tuple(fc.nat(3000), fc.nat(50)), { selector: ([minute]) => minute, minLength: 1 });
    const property = fc.asyncProperty(
      points,
      fc.nat(9),
      fc.nat(3000),
      fc.boolean(),
      async (list, cut, at, isFromEnd) => {
        const meterId = `M${++meters}`;
        const records = list.map(([minute, value]) => reading(meterId, minute, { energyImport: value, power: value }));
        const time = START + 60_000 * at;
        const selection = { from: isFromEnd ? -Infinity : time, to: isFromEnd ? time : Infinity, limit: 3, isFromEnd };
        const readAll = () =>
          database.archive.read(async (history) => {
            const meter = await history.meter(meterId);
            const found = [{ ...JSON.parse(JSON.stringify(meter)), number: 0 }];
            found.push(await history.readings(meter, 'power', selection));
            found.push(await history.hasMoreThan(2, meter, 'power', undefined, selection));
            for (const width of WIDTHS) {
              found.push(await history.buckets(meter, 'power', width, selection));
              found.push(await history.bucketsAround(meter, 'energyImport', width, [START, time]));
            }
            return found;
          });
        await store(records.slice(0, cut));
        await database.archive.settle();
        await store(records.slice(cut));
        const before = await readAll();
        await database.archive.settle();
        assert.deepEqual(before, await readAll());
      },
    );
    await check(property, 12);
  });

  it('loses only the readings of a damaged row, and says so', async () => {
    for (const from of [0, 10, 20]) {
      await store(totals(from, 10));
      await database.archive.flush();
    }
    await sql(
      "UPDATE meterproof_inbox SET items = substr(items, 1, 30) || 'xx' || substr(items, 33) WHERE position = 2",
    );
    const failures = [];
    database.archive.onFailure.add(({ code }) => failures.push(code));
    assert.deepEqual(await used(), [290]);
    await database.archive.settle();
    assert.deepEqual([failures, await count('readings'), await count('inbox')], [['readings-damaged'], 20, 0]);
  });

  it("builds a meter's damaged row anew, goes on storing, and says so", async () => {
    await store([...totals(0, 10), reading('G', 0, { volume: 5 }, { medium: 'gas' })]);
    await database.archive.settle();
    await sql('UPDATE meterproof_meters SET state = substr(state, 2)');
    await sql(`UPDATE meterproof_readings SET readings = '{' WHERE at = ${START + 60_000}`);
    const failures = [];
    database.archive.onFailure.add(({ code }) => failures.push(code));
    assert.deepEqual(
      (await ask({})).map(({ meterId, medium, values }) => [meterId, medium, values]),
      [
        ['G', 'gas', { volume: 5 }],
        ['A', 'electricity', { energyImport: 90 }],
      ],
    );
    for (const from of [10, 20]) {
      await store(totals(from, 10));
      await database.archive.settle();
    }
    assert.deepEqual([await used(), failures, await count('inbox')], [[290], ['readings-damaged'], 0]);
    assert.equal((await ask({ query: 'series', value: 'energyImport' })).length, 29);
  });

  it('writes for no question on a meter that is rejected again and again, but for the list of rejected data', async () => {
    const reject = (minute) => store([reading('A', minute, {}, { reason: { code: 'wrong-key', message: '' } })]);
    await reject(0);
    const submit = mock.method(database.queue, 'submit');
    for (const minute of [1, 2, 3]) await reject(minute).then(used);
    assert.deepEqual([...new Set(submit.mock.calls.map((call) => call.arguments[0].mode))], ['read']);
    assert.equal((await ask({ query: 'rejected' })).length, 4);
  });

  it('answers from the inbox when it cannot be worked off', async () => {
    await store(totals(0, 9000));
    await sql('ALTER TABLE meterproof_readings ADD COLUMN broken INTEGER CHECK (broken IS NOT NULL)');
    const failures = [];
    database.archive.onFailure.add(({ code }) => failures.push(code));
    assert.deepEqual((await ask({ query: 'consumption', per: 'month' }))[0].value, 89_990);
    assert.deepEqual((await ask({}))[0].values, { energyImport: 89_990 });
    assert.deepEqual(failures, ['database-refused']);
  });

  it('has a reading on disk within 10 s, and is worked off only when it is full', async () => {
    mock.timers.enable({ apis: ['setInterval'] });
    await store(totals(0, 1));
    await store(totals(1, 1));
    const other = open(location, 2);
    mock.timers.tick(9500);
    await until('the reading', async () => (await other.ask({}))[0].values.energyImport === 10);
    assert.equal(await count('readings'), 0);
    await store(totals(2, 4100));
    mock.timers.tick(9500);
    await until('the digest', async () => (await count('inbox')) === 0);
  });

  if (kind !== 'sqlite') return;

  it("keeps a P1 meter's telegrams between two commits in a row that needs no page of its own", async () => {
    await store([telegram(0)]);
    await store(Array.from({ length: 9 }, (_, index) => telegram(1 + index)));
    await database.archive.flush();
    const [{ size, length }] = await sql(
      'SELECT size, length(items) AS length FROM meterproof_inbox WHERE position = 2',
    );
    assert.ok(size === 10 && length < 800, `${size} items in ${length} bytes`);
  });

  it('is answered from while another program locks the file', async () => {
    await store(totals(0, 5));
    await store(totals(5, 5));
    assert.deepEqual(await open(location, 2).database.queue.transact('write', used), [90]);
  });
});

describe('a packed row', () => {
  it('unpacks as release 1.2 wrote it', () => {
    const items = [{ meterId: 'A', values: { energyImport: 5 } }];
    assert.deepEqual([unpack('eLuDTeRxi0aOLkcl3H43ra2NBQBXLA9o'), unpack(pack(items))], [items, items]);
  });
});
