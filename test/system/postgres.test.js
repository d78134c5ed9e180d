// PostgreSQL as operators run it, and what Meterproof says when it is set up wrongly.
const assert = require('node:assert/strict');
const { Database } = require('../../dist/lib/store/database');
const { onPostgres, usesOf } = require('../support/databases');
const { cleanUp, scratchDirectory } = require('../support/processes');
const { createCertificate, startPgBouncer, startRelay } = require('../support/proxies');
const { debug, onTab, startNodeRed } = require('../support/runtime');
const { startPostgres } = require('../support/services');
const { step } = require('../support/signing');
const { freePort, until } = require('../support/wait');

describe('PostgreSQL', () => {
  let server, base;
  let count = 0;

  async function createDatabase(options = '') {
    const database = `test${++count}`;
    await onPostgres(base, `CREATE DATABASE ${database} ${options}`);
    return { ...base, database };
  }

  async function using(location, work) {
    const database = Database.acquire(location);
    return work({ database, ...usesOf(database) }).finally(() => database.release());
  }

  /** A charge-verify for each meter-db, named alike. */
  const billingFlows = (databases, more = []) =>
    onTab([
      ...Object.entries(databases).flatMap(([name, settings]) => [
        { ...settings, id: `db ${name}`, type: 'meter-db' },
        { id: name, type: 'charge-verify', db: `db ${name}`, wires: [[`${name} bills`]] },
        debug(`${name} bills`),
      ]),
      { id: 'catch', type: 'catch', wires: [['errors']] },
      debug('errors'),
      ...more,
    ]);

  function sendCharge(runtime, name) {
    for (const payload of [step(1, 'B', 1), step(2, 'E', 3)]) runtime.send(name, { payload });
  }

  before(async () => {
    server = await startPostgres();
    base = {
      kind: 'postgres',
      host: '127.0.0.1',
      port: Number(server.env.PGPORT),
      user: 'meterproof',
      database: 'postgres',
    };
  });
  after(cleanUp);

  it('works behind PgBouncer, where a long statement may take its time', async () => {
    const location = { ...(await createDatabase()), port: await startPgBouncer(base.port) };
    const long = using(location, ({ sql }) => sql('SELECT 1 AS one FROM pg_sleep(5)'));
    const runtime = await startNodeRed({ flows: billingFlows({ pooled: location }) });
    sendCharge(runtime, 'pooled');
    assert.equal((await runtime.payloads('pooled bills'))[0].energyWh, '2000');
    assert.deepEqual([await long, runtime.seen('errors')], [[{ one: 1 }], []]);
    await runtime.child.stop();
  });

  it('names the cause of each lasting fault', async () => {
    const granted = await createDatabase();
    await onPostgres(base, `CREATE ROLE guest LOGIN; GRANT ALL ON DATABASE ${granted.database} TO guest`);
    const cases = [
      [{ ...base, user: 'nobody' }, /does not let this role in/],
      [{ ...base, database: 'none' }, /does not exist on that server/],
      [{ ...granted, user: 'guest' }, /GRANT USAGE, CREATE ON SCHEMA/],
      [await createDatabase("ENCODING 'LATIN1' TEMPLATE template0"), /encoding.*UTF8/],
      [{ ...base, ssl: true }, /does not offer TLS/],
      [{ ...base, port: await freePort() }, /cannot be reached/],
    ];
    const record = step(1, 'B', 1, { ID: '€' });
    await Promise.all(
      cases.map(([location, cause]) => using(location, ({ store }) => assert.rejects(store([record]), cause))),
    );
  });

  it('is an error once its tables are gone', async () => {
    const location = { ...(await createDatabase()), usedFile: `${scratchDirectory()}/used` };
    await using(location, ({ store }) => store([step(1, 'B', 1)]));
    await onPostgres(location, 'DROP SCHEMA public CASCADE; CREATE SCHEMA public');
    await using(location, ({ ask }) => assert.rejects(ask({ query: 'charges' }), { code: 'database-missing' }));
  });

  it('gives up on a silent server, also in mid-transaction and at the close, and then goes on', async () => {
    const relay = await startRelay(base.port);
    const location = { ...(await createDatabase()), port: relay.port };
    const database = Database.acquire(location);
    const { store } = usesOf(database);
    await store([step(1, 'B', 1)]);
    const started = Date.now();
    const midway = database.queue.transact('write', (sql) => {
      relay.isSilent = true;
      return sql.all('SELECT 1');
    });
    const outcomes = await Promise.allSettled([midway, store([step(2, 'E', 2)])]);
    await database.release();
    assert.ok(outcomes.every(({ reason }) => /does not answer/.test(reason.message)));
    // Node-RED gives a node this long to close.
    assert.ok(Date.now() - started < 15_000);
    relay.isSilent = false;
    assert.equal((await using(location, ({ ask }) => ask({ query: 'records' }))).length, 1);
  });

  it('trusts a private CA or a self-signed certificate through tls, and no other', async () => {
    const authority = createCertificate(server.directory, 'authority');
    const own = createCertificate(server.directory, 'own');
    for (const [served, trusted, other] of [
      [createCertificate(server.directory, 'issued', authority), authority, own],
      [own, own, authority],
    ]) {
      for (const setting of [`ssl_cert_file = '${served.cert}'`, `ssl_key_file = '${served.key}'`, 'ssl = on'])
        await onPostgres(base, `ALTER SYSTEM SET ${setting}`);
      await server.stop();
      await server.start();
      const location = await createDatabase();
      const tls = (id, { cert }) => ({ id, type: 'tls-config', ca: cert, cert: '', key: '', verifyservercert: true });
      const flows = billingFlows(
        {
          right: { ...location, tls: 'trusted' },
          wrong: { ...location, tls: 'other' },
          none: { ...location, ssl: true },
        },
        [tls('trusted', trusted), tls('other', other)],
      );
      const runtime = await startNodeRed({ flows });
      for (const name of ['right', 'wrong', 'none']) sendCharge(runtime, name);
      assert.equal((await runtime.payloads('right bills'))[0].energyWh, '2000');
      const refused = () =>
        runtime.seen('errors').filter(({ error }) => /certificate that is not trusted/.test(error.message));
      await until('both refusals', () => new Set(refused().map(({ error }) => error.source.id)).size === 2);
      await runtime.child.stop();
    }
  });
});
