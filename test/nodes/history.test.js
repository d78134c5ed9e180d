const assert = require('node:assert/strict');
const path = require('node:path');
const { verifyCharges } = require('../../dist/lib');
const { at, record } = require('../support/charges');
const { deploy, helper } = require('../support/nodes');
const { cleanUp, scratchDirectory } = require('../support/processes');
const { reading } = require('../support/readings');
const { until } = require('../support/wait');

const messages = (...payloads) => payloads.map((payload) => ({ payload }));

describe('the history nodes', () => {
  afterEach(() => helper.unload());
  after(cleanUp);

  it('meter-query answers from what meter-store was given just before, under the given name', async () => {
    const db = {
      id: 'db',
      type: 'meter-db',
      path: path.join(scratchDirectory(), 'own.sqlite'),
      timeZone: 'UTC',
      names: [{ meterId: 'A', name: 'House' }],
    };
    const flow = await deploy({ type: 'meter-query', db: 'db', query: 'consumption', per: 'day' }, [
      db,
      { id: 'store', type: 'meter-store', db: 'db' },
    ]);
    for (let minute = 0; minute <= 1440; minute += 10)
      helper.getNode('store').receive({
        payload: [reading('A', minute, { energyImport: 5 * minute }), reading('B', minute, { energyImport: minute })],
      });
    await new Promise((resolve) => setTimeout(resolve, 200));
    const { good, errors } = await flow.send(...messages({ from: '2026-03-01', to: '2026-03-02' }, { from: 'soon' }));
    assert.deepEqual(good[0].map(({ name, value, isEstimate }) => [name, value, isEstimate]).sort(), [
      ['B', 1440, false],
      ['House', 7200, false],
    ]);
    assert.deepEqual(errors, ['bad-setting']);
  });

  it('meter-query says why an answer is empty, and warns of a mistake once', async () => {
    const flow = await deploy({ type: 'meter-query', query: 'consumption' }, [{ id: 'store', type: 'meter-store' }]);
    helper
      .getNode('store')
      .receive({ payload: [0, 60].map((minute) => reading('A', minute, { energyImport: minute })) });
    await until('a row', async () => (await flow.send({})).good[0].length > 0);
    const { good, errors } = await flow.send(...messages({ meterId: 'B' }, { meterId: 'B' }));
    assert.deepEqual([good, errors, flow.status().text], [[[], []], [], 'no-such-meter']);
    assert.equal(flow.seen.out0[0].whyEmpty.code, 'no-such-meter');
    assert.equal(flow.node.warn.getCalls().filter(({ args }) => /"B"/.test(args[0])).length, 1);
    await flow.send({ whyEmpty: flow.seen.out0[0].whyEmpty });
    assert.deepEqual([flow.seen.out0[0].whyEmpty, flow.status().text], [undefined, '1 rows']);
  });

  it('meter-query prices consumption and charges by its tariff, and asks for one if it has none', async () => {
    const users = [{ user: 'CARD', name: 'Driver A' }];
    const flow = await deploy({ type: 'meter-query', db: 'db', tariff: 'tariff' }, [
      { id: 'db', type: 'meter-db', path: path.join(scratchDirectory(), 'own.sqlite'), timeZone: 'UTC', users },
      { id: 'tariff', type: 'meter-tariff', rates: [{ from: '2026-01-01', price: '0.30' }] },
      { id: 'store', type: 'meter-store', db: 'db' },
      { id: 'bare', type: 'meter-query', db: 'db', query: 'cost' },
    ]);
    const readings = [0, 1, 2].map((day) => reading('A', 1440 * day, { energyImport: 4000 * day * day }));
    const charges = verifyCharges([record(1, [at(0, 'B', 10), at(60, 'E', 15)])]);
    helper.getNode('store').receive({ payload: [...readings, ...charges] });
    await until('the charge', async () => (await flow.send({ payload: { query: 'charges' } })).good[0].length > 0);
    const { good } = await flow.send(
      ...messages({ query: 'cost', meterId: 'A' }, { query: 'cost', meterId: 'A', limit: 1 }, { query: 'charges' }),
    );
    const [days, latest, [{ userName, amount, currency }]] = good;
    assert.deepEqual(
      days.map(({ start, total }) => [start, total]),
      [
        ['2026-03-01T00:00:00.000Z', '1.20'],
        ['2026-03-02T00:00:00.000Z', '3.60'],
      ],
    );
    assert.deepEqual([latest, userName, amount, currency], [days.slice(1), 'Driver A', '1.50', 'EUR']);
    helper.getNode('bare').receive({});
    assert.equal((await until('an error', () => flow.seen.caught[0])).error.code, 'tariff-missing');
  });

  it('meter-store passes a record on as it came, and refuses anything else', async () => {
    const flow = await deploy({ type: 'meter-store' });
    const given = reading('A', 0, { power: 1 });
    const { good, errors } = await flow.send(...messages(given, 'text', { ...given, values: null }));
    assert.deepEqual([good, errors], [[given], ['bad-input', 'bad-input']]);
  });

  it('meter-hass publishes accepted records alone, and again when Home Assistant starts', async () => {
    const flow = await deploy({ type: 'meter-hass' });
    const rejected = reading('B', 0, { power: 9 }, { reason: { code: 'bad-checksum', message: '' } });
    await flow.send({ payload: reading('A', 0, { power: 1 }), action: 'disconnect' }, { payload: rejected });
    const topics = [
      'homeassistant/sensor/meterproof_A/power/config',
      'meterproof/A/availability',
      'meterproof/A/power',
    ];
    assert.deepEqual(
      flow.seen.out0.map(({ topic, action }) => action ?? topic),
      topics,
    );
    await flow.send({ topic: 'homeassistant/status', payload: 'online' });
    assert.deepEqual(
      flow.seen.out0.map(({ topic }) => topic),
      topics,
    );
  });
});
