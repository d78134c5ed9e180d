// Every history file and price document, through meter-import into the database and out through meter-query.
const assert = require('node:assert/strict');
const { addDecimals } = require('../../dist/lib/core/decimal');
const { describeCorpus, json, read } = require('../support/corpus');
const { deploy, helper } = require('../support/nodes');
const { cleanUp, scratchDirectory } = require('../support/processes');
const { until } = require('../support/wait');

/** All that a file does not tell. */
const SETTINGS = { 'home-assistant-history': { column: 'sensor.grid_import', unit: 'kWh' } };

async function start(settings, timeZone) {
  const flow = await deploy({ type: 'meter-import', db: 'db', ...settings }, [
    { id: 'db', type: 'meter-db', path: `${scratchDirectory()}/test.sqlite`, timeZone },
    { id: 'query', type: 'meter-query', db: 'db', wires: [['out1']] },
  ]);
  return {
    async store(payload) {
      const { good, errors } = await flow.send({ payload });
      assert.deepEqual(errors, [], flow.seen.caught[0]?.error.message);
      return good[0];
    },
    async ask(payload) {
      flow.seen.out1.length = 0;
      helper.getNode('query').receive({ payload });
      return (await until('the answer', () => flow.seen.out1[0])).payload;
    },
  };
}

describeCorpus('imports', function () {
  this.timeout(60_000);
  afterEach(() => helper.unload().then(cleanUp));

  for (const { id, file, expect } of json('history')) {
    it(`history ${id}`, async () => {
      const { store, ask } = await start({ meterId: 'home', ...SETTINGS[id] }, expect.timeZone);
      const { kind, count, from, to, values } = await store(read('history', file));
      const wh = Number(expect.sumWh ?? expect.riseWh);
      assert.deepEqual(
        [kind, count, from, to, values[0].sum],
        [expect.kind, expect.rows, expect.firstTime, expect.lastTime, wh],
      );
      const question = { query: 'consumption', meterId: 'home', per: 'hour', from: '2020-01-01' };
      const rows = await ask(question);
      assert.equal(
        rows.reduce((sum, { value }) => addDecimals(sum, String(value)), '0'),
        String(wh),
      );
      await store(read('history', file).toString());
      assert.deepEqual(await ask(question), rows);
    });
  }

  for (const { id, file, expect } of json('prices')) {
    it(`prices ${id}`, async () => {
      const { store, ask } = await start({});
      const bytes = read('prices', file);
      const parsed = file.endsWith('.json') ? JSON.parse(bytes) : await require('xml2js').parseStringPromise(bytes);
      for (const form of [bytes, bytes.toString(), parsed]) {
        const { kind, count } = await store(form);
        const rows = await ask({ query: 'prices', from: '2020-01-01', to: '2030-01-01' });
        const { start: first, end, price, currency, series } = rows[0];
        const sum = rows.reduce((all, row) => addDecimals(all, row.price), '0');
        assert.deepEqual([kind, series, count], ['prices', 'spot', rows.length]);
        assert.deepEqual({ count, first: { start: first, end, pricePerKwh: price }, sum, currency }, expect);
      }
    });
  }
});
