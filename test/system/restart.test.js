const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { verifyCharges, verifyOcmf } = require('../../dist/lib');
const { overNetwork, simulatedBsm } = require('../support/bsm-line');
const { cleanUp, scratchDirectory } = require('../support/processes');
const { debug, onTab, startNodeRed } = require('../support/runtime');
const { forger, ocmf, signer, step } = require('../support/signing');
const { sleep, until } = require('../support/wait');
const { execFileSync, spawnSync } = require('node:child_process');
const { fleetOf } = require('../support/charges');
const { fc } = require('../support/property');

describe('stored state', () => {
  afterEach(cleanUp);
  const outputs = [debug('good'), debug('bad')];
  const wires = [['good'], ['bad']];

  async function restart(runtime, settings) {
    await runtime.child.stop();
    return startNodeRed({ userDir: runtime.userDir, settings });
  }

  const billing = (more) =>
    onTab([
      { id: 'charge', type: 'charge-verify', wires, ...more },
      { id: 'done', type: 'complete', scope: ['charge'], wires: [['completed']] },
      { id: 'catch', type: 'catch', wires: [['errors']] },
      debug('completed'),
      debug('errors'),
      ...outputs,
    ]);
  const energies = async (runtime, count) => (await runtime.payloads('good', count)).map(({ energyWh }) => energyWh);

  it('keeps open and billed charges over a redeploy and a restart, with stock settings', async () => {
    let runtime = await startNodeRed({ flows: billing() });
    const send = (...records) => records.forEach((payload) => runtime.send('charge', { payload }));
    const first = [step(1, 'B', 1), step(2, 'E', 2)];
    send(first[0]);
    await runtime.redeploy();
    send(step(3, 'B', 2), first[1]);
    assert.deepEqual(await energies(runtime), ['1000']);
    runtime = await restart(runtime);
    send(...first, step(4, 'E', 7));
    assert.deepEqual(await energies(runtime), ['5000']);
  });

  it('has two nodes each send a charge, and go on under new ids and in a subflow', async () => {
    const node = (id, output, more) => ({ id, type: 'charge-verify', wires: [[output], ['bad']], ...more });
    const sinks = [...outputs, debug('second')];
    const entrance = (...targets) => ({ id: 'in', type: 'junction', wires: [targets] });
    const runtime = await startNodeRed({
      flows: onTab([entrance('a', 'b'), node('a', 'good'), node('b', 'second'), ...sinks]),
    });
    const send = (...records) => records.forEach((payload) => runtime.send('in', { payload, topic: 'kept' }));
    const first = [step(1, 'B', 1), step(2, 'E', 2)];
    send(step(3, 'B', 2), ...first);
    await Promise.all([runtime.payloads('good'), runtime.payloads('second')]);
    await sleep(200);
    const subflow = {
      id: 'sub',
      type: 'subflow',
      in: [{ wires: [{ id: 'inner' }] }],
      out: [{ wires: [{ id: 'inner', port: 0 }] }],
    };
    await runtime.redeploy([
      ...onTab([
        entrance('c', 'instance'),
        node('c', 'good'),
        { id: 'instance', type: 'subflow:sub', wires: [['second']] },
        ...sinks,
      ]),
      subflow,
      { id: 'inner', type: 'charge-verify', z: 'sub', x: 0, y: 0, wires: [[], []] },
    ]);
    send(...first, step(4, 'E', 7));
    await Promise.all([runtime.payloads('good', 2), runtime.payloads('second', 2)]);
    await sleep(700);
    const bills = (name) => runtime.seen(name).map(({ payload, topic }) => `${payload.energyWh} ${topic}`);
    assert.deepEqual(
      [bills('good'), bills('second'), runtime.seen('bad')],
      [['1000 kept', '5000 kept'], ['1000 kept', '5000 kept'], []],
    );
  });

  it('bills records that waited for their key once it is in the key file, and withdraws the bill after a stored fault', async () => {
    const file = path.join(scratchDirectory(), 'keys.csv');
    fs.writeFileSync(file, `OTHER;${forger.publicKey}\n`);
    const others = onTab([{ id: 'store', type: 'meter-store', wires: [[]] }]).slice(1);
    const runtime = await startNodeRed({
      flows: [...billing({ keys: 'keys' }), ...others, { id: 'keys', type: 'meter-keys', file }],
    });
    runtime.send('charge', { payload: verifyOcmf(ocmf({ PG: 'T2' }), signer)[0] });
    assert.equal((await runtime.payloads('bad'))[0].reasons[0].code, 'unknown-meter');
    fs.appendFileSync(file, `TEST-1;${signer.publicKey}\n`);
    const [bill] = await runtime.payloads('good');
    runtime.send('store', { payload: verifyCharges([step(1, 'C', 1.5, { entry: { ST: 'M' } })]) });
    const [, verdict] = await runtime.payloads('bad', 2);
    assert.deepEqual(
      [bill.proof, bill.isOwed, verdict.withdraws, verdict.isOwed],
      ['pinned-signature', true, bill.id, false],
    );
  });

  it('keeps the messages of two outboxes apart, also under new ids', async () => {
    const outboxes = (prefix) =>
      onTab([
        { id: `${prefix}1`, type: 'meter-outbox', wires: [[`${prefix} default`], []] },
        { id: `${prefix}2`, type: 'meter-outbox', replyTopic: 'reply', wires: [[`${prefix} named`], []] },
        debug(`${prefix} default`),
        debug(`${prefix} named`),
      ]);
    const runtime = await startNodeRed({ flows: outboxes('old') });
    for (const payload of ['1', '2']) runtime.send(`old${payload}`, { payload });
    const sent = async (prefix) => [
      await runtime.payloads(`${prefix} default`),
      await runtime.payloads(`${prefix} named`),
    ];
    assert.deepEqual(await sent('old'), [['1'], ['2']]);
    await runtime.redeploy(outboxes('new'));
    assert.deepEqual(await sent('new'), [['1'], ['2']]);
  });

  it('bills an end record that waited behind a large array during a deploy', async () => {
    const runtime = await startNodeRed({ flows: billing() });
    const { format, raw, signature } = step(1, 'C', 1, { MS: 'OTHER' });
    for (const payload of [step(1, 'B', 1), Array(60_000).fill({ format, raw, signature }), step(2, 'E', 2)])
      runtime.send('charge', { payload });
    await runtime.payloads('completed');
    await sleep(500);
    await runtime.redeploy();
    assert.deepEqual(
      [await energies(runtime), runtime.seen('bad'), runtime.seen('good')[0].repeated],
      [['1000'], [], true],
    );
  });

  it('bills no Wh twice and over no fault, and loses no bill, however often it is killed', async () => {
    const plans = Array.from({ length: 300 }, (_, index) => ({
      meter: index % 7,
      shape: ['pair', 'whole', 'repeated begin'][index % 3],
      between: index % 4,
      wh: 100 + index,
      isFaulty: index % 15 === 0,
    }));
    const { records, bills } = fleetOf(plans);
    const [shuffled] = fc.sample(fc.shuffledSubarray(records, { minLength: records.length }), { seed: 1, numRuns: 1 });
    const waiting = new Map([...shuffled, ...shuffled.slice(0, 100)].entries());
    const sent = [];
    const userDir = scratchDirectory();
    for (let life = 0; waiting.size > 0; life++) {
      const runtime = await startNodeRed({ flows: billing(), userDir });
      const last = life === 6;
      // Each life gets a share, and most of it just before its end, so that it is cut short on a fast machine too.
      const share = [...waiting].slice(0, last ? undefined : 200);
      for (const [index, [ticket, { record }]] of share.entries()) {
        runtime.send('charge', { payload: record, ticket });
        if (index === Math.min(50, share.length - 1)) await runtime.payloads('completed');
      }
      if (last) await runtime.payloads('completed', share.length);
      if (life % 3 === 1) await Promise.race([runtime.redeploy().catch(() => undefined), sleep(200)]);
      await sleep(last ? 1000 : 7 * life);
      await runtime.child.stop('SIGKILL');
      assert.ok(
        life > 0 || runtime.seen('completed').length < share.length,
        'it was killed too late to prove anything',
      );
      for (const { ticket } of runtime.seen('completed')) waiting.delete(ticket);
      sent.push(...runtime.seen('good'));
    }
    const after = await startNodeRed({ userDir });
    await sleep(2000);
    sent.push(...after.seen('good'));
    const unmarked = sent.filter(({ repeated }) => !repeated).map(({ payload }) => payload.id);
    assert.equal(new Set(unmarked).size, unmarked.length);
    const byId = new Map(sent.map(({ payload: { id, meterId, energyWh } }) => [id, `${meterId} ${energyWh}`]));
    assert.deepEqual(
      [...byId.values()].sort(),
      bills
        .filter(({ isFaulty }) => !isFaulty)
        .map(({ meterId, from, to }) => `${meterId} ${to - from}`)
        .sort(),
    );
  });

  it('fails catchably on a full disk, loses nothing acknowledged, and goes on once there is room', async () => {
    // A limit on the size of files stands in for the disk, and can be lifted while Node-RED runs.
    const runtime = await startNodeRed({ flows: billing() });
    const { pid } = runtime.child;
    function limit(bytes) {
      // SQLite may run in a child process, and one that starts later inherits the limit.
      const children = () => fs.readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean);
      execFileSync('prlimit', ['--pid', String(pid), `--fsize=${bytes}:`]);
      for (const child of children()) spawnSync('prlimit', ['--pid', child, `--fsize=${bytes}:`]);
    }
    runtime.send('charge', { payload: step(1, 'B', 1) });
    await runtime.payloads('completed');
    limit(4096);
    runtime.send('charge', { payload: step(2, 'E', 2) });
    await runtime.payloads('errors');
    assert.deepEqual([runtime.seen('errors')[0].error.code, runtime.seen('good')], ['database-unavailable', []]);
    limit('unlimited');
    runtime.send('charge', { payload: step(2, 'E', 2) });
    assert.deepEqual(await energies(runtime), ['1000']);
  });

  it('takes over the ledger and the learned keys that version 1.0 wrote', async () => {
    const userDir = scratchDirectory();
    fs.cpSync(path.join(__dirname, '../version-1/user-directory'), userDir, { recursive: true });
    const settings = { contextStorage: { default: { module: 'localfilesystem' } } };
    const flows = [
      ...billing({ keys: 'another id', timeoutHours: 8000 }),
      { id: 'another id', type: 'meter-keys', policy: 'first-use' },
    ];
    let runtime = await startNodeRed({ flows, userDir, settings });
    const records = [
      step(1, 'B', 1),
      step(2, 'C', 1.5),
      step(3, 'E', 2),
      step(5, 'E', 7),
      step(2, 'C', 2, { MS: 'GAP' }),
    ];
    for (const payload of [step(9, 'B', 1, { by: forger }), ...records]) runtime.send('charge', { payload });
    assert.deepEqual(await energies(runtime, 2), ['5000', '3000']);
    assert.equal((await runtime.payloads('bad')).filter(({ reasons }) => reasons[0].code === 'key-changed').length, 1);
    runtime = await restart(runtime, settings);
    for (const payload of records) runtime.send('charge', { payload });
    await runtime.payloads('completed', records.length);
    assert.deepEqual([runtime.seen('good'), runtime.seen('bad')], [[], []]);
  });

  const learning = onTab([
    { id: 'keys', type: 'meter-keys', policy: 'first-use' },
    { id: 'verify', type: 'ocmf-verify', keys: 'keys', wires },
    ...outputs,
  ]);

  it('keeps learned keys over a restart, whatever the context store', async () => {
    let runtime = await startNodeRed({ flows: learning });
    runtime.send('verify', { payload: ocmf(), publicKey: signer.publicKey });
    await runtime.payloads('good');
    runtime = await restart(runtime);
    runtime.send('verify', { payload: ocmf({}, forger), publicKey: forger.publicKey });
    assert.equal((await runtime.payloads('bad'))[0].reason.code, 'key-changed');
  });

  it('opens learned keys of version 1, also with a last line that was cut short', async () => {
    const userDir = scratchDirectory();
    fs.mkdirSync(path.join(userDir, 'meterproof'));
    fs.writeFileSync(
      path.join(userDir, 'meterproof/learned-keys-keys.jsonl'),
      `{"version":1}\n["TEST1","${signer.publicKey}"]\n["OTHER","30`,
    );
    const runtime = await startNodeRed({ flows: learning, userDir });
    runtime.send('verify', { payload: ocmf() });
    assert.equal((await runtime.payloads('good'))[0].signature.keySource, 'first-use');
    assert.match(runtime.child.log, /\[error\].*Line 3 of .* is damaged. Pin the key of OTHER/);
  });

  it("sets a BSM's clock once, not again after a redeploy or a restart", async () => {
    const bsm = simulatedBsm();
    const other = simulatedBsm(7);
    const { link } = await overNetwork('tcp')([bsm, other]);
    const flows = onTab([
      { id: 'meter', type: 'bsm-meter', ...link, keepClock: true },
      { id: 'second', type: 'bsm-meter', ...link, unitId: 7, keepClock: true },
      { id: 'take', type: 'bsm-snapshot', meter: 'meter', wires },
      ...outputs,
    ]);
    let runtime = await startNodeRed({ flows });
    await until('the clock', () => bsm.writes.length + other.writes.length === 2);
    await runtime.redeploy();
    runtime = await restart(runtime);
    runtime.send('take');
    await runtime.payloads('good');
    assert.deepEqual(bsm.writes, [40260, 40524]);
  });
});
