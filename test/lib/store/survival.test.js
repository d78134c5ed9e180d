const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { Database } = require('../../../dist/lib/store/database');
const { readLocation } = require('../../../dist/lib/store/sql/location');
const { RememberedMethod } = require('../../../dist/lib/store/state/remembered-method');
const { usesOf } = require('../../support/databases');
const { cleanUp, onCleanUp, scratchDirectory } = require('../../support/processes');
const { reading } = require('../../support/readings');
const { step } = require('../../support/signing');
const { flipBitIn, mountSmallDisk, overwriteRootPage } = require('../../support/sqlite-file');

async function using(location, work) {
  const database = Database.acquire(location);
  return work({ database, ...usesOf(database) }).finally(() => database.release().catch(() => undefined));
}

const B = step(1, 'B', 1, { ID: 'QUITE-UNIQUE' });
const E = step(2, 'E', 2);
const powers = async (ask) => (await ask({ query: 'series', meterId: 'A' })).map(({ value }) => value);

async function filled(folder = scratchDirectory()) {
  const location = { kind: 'sqlite', path: path.join(folder, 'test.sqlite') };
  await using(location, ({ store }) => store([B, E, reading('A', 0, { power: 1 }), reading('A', 1, { power: 2 })]));
  return location;
}

describe('a damaged SQLite file', () => {
  afterEach(cleanUp);

  it('does not end the process with a text that is no UTF-8, and is read on', async () => {
    const location = await filled();
    flipBitIn(location.path, 'QUITE-UNIQUE');
    await using(location, async ({ ask }) => {
      const users = (await ask({ query: 'records' })).map(({ details }) => details.ID);
      assert.deepEqual(
        [users, await powers(ask)],
        [
          ['\ufffdUITE-UNIQUE', 'CARD'],
          [1, 2],
        ],
      );
    });
  });

  it('names the damage where a stored text no longer parses, or the schema', async () => {
    for (const text of ['{"id":"', 'meterproof_records']) {
      const location = await filled();
      flipBitIn(location.path, text);
      await using(location, ({ ask }) =>
        assert.rejects(ask({ query: 'records' }), ({ code, message }) =>
          /^database-unavailable .*is damaged.*restore|^database-refused/.test(`${code} ${message}`),
        ),
      );
    }
  });

  it("forgets a port's settings that are damaged, so that its meter is searched for", async () => {
    const method = { serial: { baudRate: 2400, parity: 'even' } };
    const memory = ({ database }) => new RememberedMethod(database.queue, '/dev/ttyUSB0');
    for (const text of [undefined, '{"serial"', 'baudRate', 'even"}']) {
      const location = { kind: 'sqlite', path: path.join(scratchDirectory(), 'test.sqlite') };
      await using(location, (use) => memory(use).save(method));
      if (text) flipBitIn(location.path, text);
      assert.deepEqual(await using(location, (use) => memory(use).load()), text ? undefined : method, text);
    }
  });

  it('answers the questions that do not touch a damaged page, and stores what does not', async () => {
    const location = await filled();
    await overwriteRootPage(location.path, 'meterproof_records');
    await using(location, async ({ ask, store }) => {
      await assert.rejects(ask({ query: 'records' }), { code: 'database-unavailable', message: /is damaged/ });
      await store([reading('A', 2, { power: 3 })]);
      assert.deepEqual(await powers(ask), [1, 2, 3]);
    });
  });

  it('answers while its disk is full, also after a restart, and stores again once there is room', async function () {
    const folder = scratchDirectory();
    const unmount = mountSmallDisk(folder);
    if (!unmount) this.skip();
    onCleanUp(unmount);
    const location = await filled(folder);
    const ballast = path.join(folder, 'ballast');
    assert.throws(() => fs.writeFileSync(ballast, Buffer.alloc(3e6)), { code: 'ENOSPC' });
    await using(location, async ({ ask, store }) => {
      let isWaiting = true;
      const refused = assert
        .rejects(store([step(3, 'B', 2)]), { code: 'database-unavailable', message: /full/ })
        .finally(() => (isWaiting = false));
      assert.deepEqual([await powers(ask), isWaiting], [[1, 2], true]);
      await refused;
      fs.rmSync(ballast);
      await store([step(3, 'B', 2)]);
      assert.equal((await ask({ query: 'records' })).length, 3);
    });
  });
});

describe('a database that was used before', () => {
  afterEach(cleanUp);

  it('is not made anew when its drive is gone or its file is empty, unless that is asked for', async () => {
    const losses = {
      'drive/meters.sqlite': (file) => fs.rmSync(path.dirname(file), { recursive: true }),
      '': (file) => fs.rmSync(path.dirname(file), { recursive: true }),
      'emptied.sqlite': (file) => fs.truncateSync(file),
    };
    const check = async ([given, lose]) => {
      const location = readLocation({ path: given }, scratchDirectory());
      await using(location, ({ store }) => store([B]));
      lose(location.path);
      const before = fs.existsSync(location.path);
      await using(location, async ({ ask, store }) => {
        const error = await store([E]).catch((cause) => cause);
        assert.deepEqual([error.code, fs.existsSync(location.path)], ['database-missing', before]);
        assert.match(error.message, /restore a backup/);
        fs.rmSync(/delete (.*)\.$/.exec(error.message)[1]);
        await store([E]);
        assert.equal((await ask({ query: 'records' })).length, 1);
      });
    };
    await Promise.all(Object.entries(losses).map(check));
  });

  it('is not named after a variable that is not set', () => {
    for (const config of [
      { path: '${METER_DB}' },
      { path: '${DATA}/meters.sqlite' },
      { path: '$(METER_DB)' },
      { kind: 'postgres', host: '${PG}' },
      { kind: 'postgres', database: '${PG}' },
      { kind: 'postgres', port: '${PG}' },
    ])
      assert.throws(() => readLocation(config, '/nowhere'), { code: 'bad-setting' }, JSON.stringify(config));
    assert.throws(
      () => readLocation({ kind: 'postgres' }, '/nowhere', { password: '${SECRET}' }),
      ({ code, message }) => code === 'bad-setting' && !message.includes('SECRET'),
    );
  });
});
