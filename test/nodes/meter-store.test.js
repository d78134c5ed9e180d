const assert = require('node:assert/strict');
const path = require('node:path');
const { verifyCharges } = require('../../dist/lib');
const { Database } = require('../../dist/lib/store/database');
const { deploy, helper } = require('../support/nodes');
const { cleanUp, scratchDirectory } = require('../support/processes');
const { reading } = require('../support/readings');
const { step } = require('../support/signing');

describe('meter-store', () => {
  let database, file;
  const start = (settings = {}) =>
    deploy({ type: 'meter-store', db: 'db', ...settings }, [
      { id: 'db', type: 'meter-db', path: file, timeZone: 'Europe/Vienna' },
      { id: 'query', type: 'meter-query', db: 'db', wires: [['rows']] },
      { id: 'rows', type: 'helper' },
    ]);
  const ask = (payload) =>
    new Promise((resolve) => {
      helper.getNode('rows').once('input', (msg) => resolve(msg.payload));
      helper.getNode('query').receive({ payload });
    });
  const meter = async (meterId) => (await ask({ meterId }))[0];
  const send = (flow, ...payloads) => flow.send(...payloads.map((payload) => ({ payload })));

  // A second connection works off the inbox, which holds the first message of each deploy at once.
  before(() => {
    file = path.join(scratchDirectory(), 'test.sqlite');
    database = Database.acquire({ kind: 'sqlite', path: file });
  });
  afterEach(() => helper.unload());
  after(() => database.release().then(cleanUp));

  it('takes a bare number, also as text or bytes, in the unit of the node and for the meter in msg.topic', async () => {
    const flow = await start({ unit: 'kWh' });
    const payloads = [1.1, '1234.567', Buffer.from('1234,5678')];
    const { good, errors } = await flow.send(...payloads.map((payload) => ({ topic: 'shelly/0', payload })));
    assert.deepEqual([good.map(({ values }) => values.energyImport), errors], [[1100, 1_234_567, 1_234_567.8], []]);
    const { format, proof, medium, values } = await meter('shelly/0');
    assert.deepEqual([format, proof, medium, values], ['plain', 'none', 'electricity', { energyImport: 1_234_567.8 }]);
    assert.deepEqual(flow.status(), { fill: 'green', shape: 'dot', text: 'stored' });
  });

  it('passes a plain reading on as a record that meter-hass takes', async () => {
    const { good } = await send(await start({ meterId: 'Garden', unit: 'l', medium: 'water' }), 1500);
    await helper.unload();
    const hass = await deploy({ type: 'meter-hass', db: 'db' }, [{ id: 'db', type: 'meter-db', path: file }]);
    assert.deepEqual((await send(hass, good[0])).errors, []);
    const { payload } = hass.seen.out0.find(({ topic }) => topic.endsWith('Garden/volume/config'));
    assert.deepEqual([good[0].values, payload.device_class], [{ volume: 1.5 }, 'water']);
  });

  it('files readings under their time in any order, keeps the medium, and lets one be corrected', async () => {
    const flow = await start();
    const byEye = (time, volume, more) => ({ meterId: 'Water', time, values: { volume }, ...more });
    await send(flow, byEye('2026-02-01', 1030, { medium: 'water' }));
    await database.archive.settle();
    await send(flow, [byEye(Date.parse('2026-02-28T23:00Z') / 1000, '112'), byEye(new Date('2025-12-31T23:00Z'), 100)]);
    await send(flow, byEye('2026-02-01T00:00+01:00', 103));
    const months = await ask({ query: 'consumption', meterId: 'Water', per: 'month' });
    assert.deepEqual([months.map(({ value }) => value), (await meter('Water')).medium], [[3, 9], 'water']);
  });

  it('joins the values of one time that come in two messages', async () => {
    for (const values of [{ energyExport: 7 }, { power: -5 }]) {
      await helper.unload();
      await send(await start({ meterId: 'Inverter' }), { time: '01.03.2026', values });
      await database.archive.settle();
    }
    for (const value of ['energyExport', 'power'])
      assert.equal((await ask({ query: 'series', meterId: 'Inverter', value })).length, 1);
  });

  it('names the field that is wrong, and stores nothing of that reading', async () => {
    const flow = await start();
    const plain = (more) => ({ meterId: 'Bad', values: { power: 1 }, ...more });
    for (const [payload, message] of [
      [plain({ values: { power: 1, watts: 2 } }), /^values\.watts /],
      [plain({ values: { power: 'unavailable' } }), /^values\.power must be a number/],
      [plain({ values: { power: null } }), /^values\.power must be a number/],
      [plain({ values: { power: '' } }), /^values\.power must be a number/],
      [plain({ values: { energyImport: '1,234' } }), /^values\.energyImport must be a number/],
      [plain({ values: { energyImport: -1 } }), /^values\.energyImport .* negative/],
      [plain({ values: { energyImport: 1e30 } }), /^values\.energyImport is too large/],
      [plain({ values: {} }), /^values /],
      [{ meterId: 'Bad', value: 5 }, /^values /],
      [plain({ meterId: undefined }), /^meterId /],
      [plain({ meterId: {} }), /^meterId /],
      [plain({ time: 'soon' }), /^time /],
      [plain({ time: 0 }), /^time /],
      [plain({ time: Date.now() + 3_600_000 }), /^time lies in the future/],
      [plain({ medium: 'beer' }), /^medium /],
      [[5, 6], /^payload /],
      ['on', /^payload /],
    ]) {
      assert.deepEqual((await send(flow, payload)).errors, ['bad-input']);
      assert.match(flow.seen.caught[0].error.message.replace(/^\w+Error: /, ''), message);
    }
    await flow.send({ topic: 'Bad', payload: 5 });
    assert.match(flow.seen.caught[0].error.message, /value is not set/);
    assert.equal(await meter('Bad'), undefined);
  });

  for (const settings of [{ value: 'power', unit: 'kWh' }, { unit: 'V' }, { value: 'watts' }]) {
    it(`refuses the setting ${JSON.stringify(settings)}`, async () => {
      assert.deepEqual((await (await start(settings)).send({ topic: 'Bad', payload: 5 })).errors, ['bad-setting']);
    });
  }

  it('stores the rest of a record with an unknown or textual value, and names each once', async () => {
    const flow = await start();
    const record = reading('Added', 0, { energyImport: 5, power: '7', cost: 3 });
    await send(flow, record);
    const messages = flow.seen.caught.map(({ error }) => /values\.\w+/.exec(error.message)[0]);
    assert.deepEqual([messages, flow.seen.out0.length], [['values.power', 'values.cost'], 1]);
    assert.deepEqual([(await send(flow, record)).errors, (await meter('Added')).values], [[], { energyImport: 5 }]);
  });

  it('keeps plain readings out of a meter that signs, whichever comes first', async () => {
    const flow = await start();
    const plain = (meterId) => ({ meterId, values: { energyImport: 77 }, time: '2026-02-01', proof: 'signature' });
    await send(flow, plain('TEST-1'));
    await database.archive.settle();
    await send(flow, step(1, 'B', 1));
    const disguised = reading('TEST-1', 0, { energyImport: 77 }, { format: 'plain', proof: 'signature' });
    const { errors } = await send(flow, plain('TEST-1'), plain('test 1'), disguised);
    assert.deepEqual(errors, Array(3).fill('meter-signs'));
    // As when the look at its meter has failed.
    await database.archive.addRecord(disguised);
    await database.archive.flush();
    const totals = async (meterId) =>
      (await ask({ query: 'series', meterId, value: 'energyImport' })).map(({ value }) => value);
    assert.deepEqual([await totals('TEST-1'), await totals('TEST-1 (plain)')], [[1000], [77, 77]]);
    assert.equal((await meter('TEST-1 (plain)')).proof, 'none');
  });

  it("never lends a plain value the proof of its meter's telegrams", async () => {
    const flow = await start();
    const telegram = (minute, values) => reading('Mixed', minute, values, { proof: 'tag' });
    await send(flow, { meterId: 'Mixed', time: '2026-02-01', values: { energyExport: 1 } }, telegram(0, { power: 1 }));
    assert.equal((await meter('Mixed')).proof, 'none');
    await send(flow, telegram(1, { power: 1, energyExport: 2 }));
    assert.equal((await meter('Mixed')).proof, 'tag');
  });

  it('shows what is rejected and why, until that source is accepted', async () => {
    const flow = await start();
    const from = (source, more) =>
      reading(more ? null : `at ${source}`, 0, more ? {} : { power: 1 }, { source, ...more });
    await send(flow, from('/dev/ttyUSB0', { reason: { code: 'missing-key', message: '' } }), from('/dev/ttyUSB1'));
    assert.deepEqual(flow.status(), { fill: 'yellow', shape: 'ring', text: '/dev/ttyUSB0 rejected: missing-key' });
    await send(flow, from('/dev/ttyUSB0'));
    assert.equal(flow.status().fill, 'green');
    const [charge] = verifyCharges([step(5, 'B', 3)]);
    await send(flow, charge);
    assert.equal(flow.status().text, `charge rejected: ${charge.reasons[0].code}`);
  });
});
