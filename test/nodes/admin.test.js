const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { mock } = require('node:test');
const { readView } = require('../../dist/lib/store/view');
const { deploy, helper } = require('../support/nodes');
const { cleanUp, scratchDirectory } = require('../support/processes');
const { reading } = require('../support/readings');
const { sleep } = require('../support/wait');

describe('meter-admin', () => {
  afterEach(() => helper.unload().then(cleanUp));

  async function start(properties, file = path.join(scratchDirectory(), 'test.sqlite')) {
    const others = [
      { id: 'db', type: 'meter-db', path: file, timeZone: 'UTC' },
      { id: 'store', type: 'meter-store', db: 'db' },
    ];
    return deploy({ type: 'meter-admin', db: 'db', ...properties }, others);
  }

  async function store(...meterIds) {
    const payload = meterIds.flatMap((meterId) =>
      [0, 1440, 2880].map((at) => reading(meterId, at, { energyImport: at + 5 })),
    );
    helper.getNode('store').receive({ payload });
    await sleep(100);
  }

  it('backs up on any message, and restores what the payload names', async () => {
    const file = path.join(scratchDirectory(), 'backup.sqlite');
    const first = await start({ path: file });
    await store('A');
    const [backup] = (await first.send({ payload: Date.now() })).good;
    assert.deepEqual([backup.action, backup.path, backup.bytes], ['backup', file, fs.statSync(file).size]);
    assert.deepEqual((await first.send({ payload: { action: 'restore' } })).errors, ['database-not-empty']);
    await helper.unload();
    const { good } = await (
      await start({})
    ).send({ payload: { action: 'Restore', path: file } }, { payload: { action: 'remove', meterId: 'A' } });
    assert.deepEqual([good[0].count, good[1].readings], [backup.count, 3]);
  });

  it('removes a day of a meter, and never the meter of a record that merely passes by', async () => {
    const { send } = await start({ action: 'remove' });
    await store('A');
    const { errors } = await send(
      { payload: reading('A', 0, {}) },
      { payload: { meterId: 'B' } },
      { payload: { action: 'drop' } },
    );
    assert.deepEqual(errors, ['bad-setting', 'no-such-meter', 'bad-setting']);
    const [{ readings, isGone }] = (await send({ payload: { meterId: 'A', from: '2026-03-02', to: '2026-03-03' } }))
      .good;
    assert.deepEqual([readings, isGone], [1, false]);
  });

  it('refuses a variable that is not set, and makes no file of that name', async () => {
    for (const [properties, file] of [
      [{ path: '${BACKUP}' }],
      [{ action: 'remove', meterId: '${METER}' }],
      [{ path: 'x' }, '${METER_DB}'],
    ]) {
      assert.deepEqual((await (await start(properties, file)).send({})).errors, ['bad-setting']);
      await helper.unload();
    }
    assert.deepEqual(
      fs.readdirSync('.').filter((name) => name.startsWith('$')),
      [],
    );
  });

  it('gives a code also to an error that it did not foresee', async () => {
    const { send } = await start({ path: path.join(scratchDirectory(), 'backup.sqlite') });
    mock.method(fs.promises, 'stat', () => Promise.reject(new Error('unforeseen')));
    const { errors } = await send({}).finally(() => mock.restoreAll());
    assert.deepEqual(errors, ['internal-error']);
  });

  it('needs the meter-db that it names', async () => {
    assert.deepEqual((await (await deploy({ type: 'meter-admin', db: 'gone' })).send({})).errors, ['db-missing']);
  });
});

describe("meter-db's users", () => {
  it('makes one person of ids with one name, and refuses an id with two names', () => {
    const users = [
      { user: '04a1b2', name: 'Driver A' },
      { user: 77, name: 'driver a', note: 'Van 7' },
    ];
    const { findPerson } = readView({ users: users.slice(0, 1), people: users.slice(1) });
    const person = { name: 'Driver A', note: 'Van 7', users: ['04a1b2', '77'] };
    assert.deepEqual(['04A1B2', '77', 'Driver A', 'other'].map(findPerson), [person, person, person, undefined]);
    assert.throws(() => readView({ users: [...users, { user: '77', name: 'Driver B' }] }), { code: 'bad-setting' });
  });
});
