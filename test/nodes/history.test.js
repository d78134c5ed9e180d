const assert = require('node:assert/strict');
const path = require('node:path');
const { deploy, helper } = require('../support/nodes');
const { cleanUp, scratchDirectory } = require('../support/processes');
const { reading } = require('../support/readings');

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

  it('meter-store passes a record on as it came, and refuses anything else', async () => {
    const flow = await deploy({ type: 'meter-store' });
    const record = reading('A', 0, { power: 1 });
    const { good, errors } = await flow.send(...messages(record, 'text', { ...record, values: null }));
    assert.deepEqual([good, errors], [[record], ['bad-input', 'bad-input']]);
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
