const assert = require('node:assert/strict');
const { verifyOcmf } = require('../../dist/lib');
const { simulateOcmf } = require('../../dist/lib/sim/ocmf-charger');
const { cleanUp, onCleanUp } = require('../support/processes');
const { check, fc } = require('../support/property');
const { example, startNodeRed } = require('../support/runtime');
const { startMosquitto, startPostgres } = require('../support/services');
const { sleep, until } = require('../support/wait');
const { Client } = require('pg');

const METERS = 1000;
const CHARGES_EACH = 2;

/** What the meters sent, what else is mixed in, and what must be billed: worked out from the texts, not by our rules. */
function traffic() {
  const chargers = Array.from({ length: METERS }, (_, index) => simulateOcmf(index + 1));
  const genuine = [];
  const forgeries = [];
  const bills = [];
  for (const [index, { meterId, next }] of chargers.entries()) {
    for (let charge = 0; charge < CHARGES_EACH; charge++) {
      const texts = [0, 1, 2].map((step) => {
        const now = Date.UTC(2026, 5, 1) + 600_000 * (3 * charge + step) + 1000 * index;
        if (index % 10 === step) forgeries.push(next(charge ? 'tamper' : 'forge', now).toString());
        return next(undefined, now).toString();
      });
      const [begin, , end] = texts.map((text) => Number(/"RV":([\d.]+)/.exec(text)[1].replace('.', '')));
      genuine.push(...texts);
      bills.push(`${meterId} ${end - begin}`);
    }
  }
  return {
    list: chargers.map(({ meterId, publicKey }) => `${meterId};${publicKey}`).join('\n'),
    genuine,
    forgeries,
    bills,
  };
}

describe('a fleet', () => {
  after(cleanUp);

  it('stores every good record once and bills every charge once, although a worker and the sender are killed midway', async () => {
    const port = await startMosquitto();
    const { env } = await startPostgres();
    const { list, genuine, forgeries, bills } = traffic();
    const changes = { 'mqtt-broker': { port }, 'meter-keys': { entries: [], list }, 'meter-sim': { interval: 0 } };
    const flowsOf = (title) => example(title).map((node) => ({ ...node, ...changes[node.type] }));
    const startWorker = () => startNodeRed({ flows: flowsOf('Fleet worker'), env });
    const workers = [await startWorker(), await startWorker()];
    let sender = await startNodeRed({ flows: flowsOf('Fleet sender') });

    const database = new Client({
      host: env.PGHOST,
      port: env.PGPORT,
      user: env.PGUSER,
      database: env.PGDATABASE,
    });
    await database.connect();
    onCleanUp(() => database.end());
    const column = async (sql) => (await database.query({ text: sql, rowMode: 'array' })).rows.flat().sort();
    const count = async (table) => (await sleep(30), Number(await column(`SELECT count(*) FROM meterproof_${table}`)));

    const all = [...genuine, ...genuine.filter((_, index) => index % 7 === 0), ...forgeries];
    const outbox = example('Fleet sender').find(({ name }) => name === 'outbox').id;
    check(
      fc.property(fc.shuffledSubarray(all, { minLength: all.length }), (shuffled) =>
        shuffled.forEach((payload) => sender.send(outbox, { payload })),
      ),
      1,
    );

    await until('a third of the records', async () => (await count('records')) > genuine.length / 3, 120_000);
    await workers[0].child.stop('SIGKILL');
    assert.ok((await count('records')) < genuine.length, 'the worker was killed too late to prove anything');
    workers[0] = await startWorker();

    await sender.redeploy();
    await sender.child.stop('SIGKILL');
    assert.ok(sender.seen('backlog').at(-1).payload > 0, 'the sender was killed too late to prove anything');
    sender = await startNodeRed({ userDir: sender.userDir });

    await until('an empty outbox', () => sender.seen('backlog').at(-1).payload === 0, 180_000);
    assert.deepEqual(await column("SELECT record::json->>'raw' FROM meterproof_records"), genuine.toSorted());
    assert.deepEqual(await column("SELECT meter_id || ' ' || energy_wh FROM meterproof_charges"), bills.toSorted());
    assert.deepEqual(
      await column('SELECT id FROM meterproof_rejected'),
      forgeries.map((text) => verifyOcmf(text)[0].id).sort(),
    );
    assert.equal(await count('charge_records WHERE is_judged = 0'), 0);
  });
});
