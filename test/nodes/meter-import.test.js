const assert = require('node:assert/strict');
const { QUARTER_HOUR, WRITERS, makeQuarters } = require('../support/imports');
const { deploy, helper } = require('../support/nodes');
const { cleanUp, scratchDirectory } = require('../support/processes');
const { reading, START } = require('../support/readings');
const { step } = require('../support/signing');
const { until } = require('../support/wait');

const writeFile = (from, amounts, source = 'netz-noe') => WRITERS[source](makeQuarters(from, amounts)).join('\n');

describe('meter-import', function () {
  this.timeout(60_000);
  afterEach(() => helper.unload().then(cleanUp));

  async function start(settings = { meterId: 'home' }, names = undefined) {
    const others = ['store', 'query', 'admin'].map((id) => ({ id, type: `meter-${id}`, db: 'db', wires: [['out1']] }));
    const db = { id: 'db', type: 'meter-db', path: `${scratchDirectory()}/test.sqlite`, timeZone: 'UTC', names };
    const rates = [
      { from: '2020-01-01', price: 1 },
      { from: '2020-01-01', price: 2, meterId: 'House' },
    ];
    const tariff = { id: 'tariff', type: 'meter-tariff', rates };
    const cost = { id: 'cost', type: 'meter-query', db: 'db', tariff: 'tariff', wires: [['out1']] };
    const flow = await deploy({ type: 'meter-import', db: 'db', ...settings }, [db, tariff, cost, ...others]);
    async function call(id, payload) {
      flow.seen.out1.length = flow.seen.caught.length = 0;
      helper.getNode(id).receive({ payload });
      const { payload: answer, error } = await until(
        `the answer of ${id}`,
        () => flow.seen.out1[0] ?? flow.seen.caught[0],
      );
      assert.equal(error, undefined);
      return answer;
    }
    const used = async (more) =>
      (await call('query', { query: 'consumption', per: 'hour', from: '2020-01-01', ...more })).map(
        ({ value }) => value,
      );
    return { ...flow, call, used };
  }

  it("fills the time before a meter's own readings, leaves its total alone, and can be taken back", async () => {
    const { send, call, used } = await start();
    for (const minute of [0, 30, 60])
      await call('store', reading('home', minute, { energyImport: 7000 + 10 * minute }));
    const [{ from, to }] = (await send({ payload: writeFile(START - 4 * QUARTER_HOUR, Array(8).fill(100)) })).good;
    assert.deepEqual([await used(), to], [[400, 600], '2026-03-01T01:00:00.000Z']);
    assert.deepEqual((await call('query', { query: 'meters' }))[0].values, { energyImport: 7600 });
    await call('admin', { action: 'remove', meterId: 'home', from, to: new Date(START).toISOString() });
    assert.deepEqual(await used(), [600]);
  });

  it('stores nothing of a file with a fault, and names the line', async () => {
    const { send, seen, call, status } = await start();
    const { errors } = await send({ payload: `${writeFile(START, [1, 2, 3])}\n01.03.2026 02:00;x;` });
    assert.deepEqual([errors, status().text], [['import-malformed'], 'import-malformed']);
    assert.match(seen.caught[0].error.message, /Line 5/);
    assert.deepEqual(await call('query', { query: 'meters' }), []);
  });

  it('needs a meter, which the message may name, and which must not sign', async () => {
    const { send, call } = await start({});
    const signed = step(1, 'B', 1);
    await call('store', signed);
    const document = writeFile(START, [1, 2, 3]);
    const payloads = [document, { document, meterId: signed.meterId }, { document, meterId: 'other' }];
    const { good, errors } = await send(...payloads.map((payload) => ({ payload })));
    assert.deepEqual([errors, good.map(({ meterIds }) => meterIds)], [['bad-setting', 'meter-signs'], [['other']]]);
  });

  it("takes a meter's name for its id, also before its first reading", async () => {
    const names = [
      { meterId: 'm1', name: 'House' },
      { meterId: 'm2', name: 'Flat' },
      { meterId: 'm3', name: 'Flat' },
    ];
    const { send, call } = await start({}, names);
    const document = writeFile(START, [1, 2, 3]);
    const { errors } = await send(
      { payload: { document, meterId: 'house' } },
      { payload: { document, meterId: 'Flat' } },
    );
    const meters = await call('query', { query: 'meters' });
    assert.deepEqual([errors, meters.map(({ meterId }) => meterId)], [['bad-setting'], ['m1']]);
  });

  it("gives amounts a cost, at the rate that has the meter's name", async () => {
    const { send, call } = await start({ meterId: 'm1' }, [{ meterId: 'm1', name: 'House' }]);
    await send({ payload: writeFile(START, [500, 250, 250]) });
    assert.equal((await call('cost', { query: 'cost', from: '2020-01-01' }))[0].total, '2.00');
  });

  it('joins a history that was imported by the nameplate to the readings that come later', async () => {
    const { send, call, used } = await start({ meterId: '1 emh 00 1234 5678' });
    await send({ payload: writeFile(START - 4 * QUARTER_HOUR, Array(8).fill(100)) });
    for (const minute of [0, 30, 60])
      await call('store', reading('1EMH0012345678', minute, { energyImport: 7000 + 10 * minute }));
    assert.deepEqual(await used(), [400, 600]);
  });

  it('puts gas under a meter of its own, and a bare volume under the medium of its meter', async () => {
    const { send, used, call } = await start();
    const table = (heading, first, second) => `Datum;${heading}\n01.01.2026 00:00;${first}\n01.01.2026 01:00;${second}`;
    await send({ payload: table('Bezug (kWh);Gas (m³)', '1;5', '2;7') });
    assert.deepEqual([await used({ meterId: 'home' }), await used({ meterId: 'home/gas' })], [[1000], [2]]);
    const document = table('Stand (m³)', 5, 7);
    const { errors } = await send({ payload: { document, meterId: 'home/gas' } }, { payload: document });
    assert.deepEqual(errors, ['wrong-medium']);
    assert.deepEqual((await call('query', { query: 'meters' })).map(({ medium }) => medium).sort(), [
      'electricity',
      'gas',
    ]);
  });

  it('shows its progress', async () => {
    const { send, node } = await start();
    await send({ payload: writeFile(START - 9000 * QUARTER_HOUR, Array(9000).fill(5), 'table') });
    const texts = node.status
      .getCalls()
      .map(({ args }) => args[0].text)
      .join();
    assert.match(texts, /reading [1-9]\d %.*storing [1-9]\d %.*9000 amounts$/);
  });

  it('replaces a price by a later one, in the series that is set', async () => {
    const { send, call } = await start({ series: 'grid' });
    const rates = (value) => ({ rates: [{ start: '2026-03-01T00:00:00Z', end: '2026-03-01T01:00:00Z', value }] });
    await send({ payload: rates(0.3) }, { payload: rates(-0.1) }, { payload: { ...rates(0.5), series: 'other' } });
    const rows = await call('query', { query: 'prices', from: '2026-03-01', to: '2026-03-02' });
    assert.deepEqual(
      rows.map(({ series, price }) => [series, price]),
      [
        ['grid', '-0.1'],
        ['other', '0.5'],
      ],
    );
  });
});
