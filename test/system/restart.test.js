const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { overNetwork, simulatedBsm } = require('../support/bsm-line');
const { cleanUp, scratchDirectory } = require('../support/processes');
const { debug, onTab, startNodeRed } = require('../support/runtime');
const { forger, ocmf, signer, step } = require('../support/signing');
const { sleep, until } = require('../support/wait');

describe('stored state', () => {
  afterEach(cleanUp);
  const outputs = [debug('good'), debug('bad')];
  const wires = [['good'], ['bad']];

  async function restart(runtime, settings) {
    await runtime.child.stop();
    return startNodeRed({ userDir: runtime.userDir, settings });
  }

  it('keeps open and billed charges over a redeploy, and over a restart with a persistent store', async () => {
    const settings = { contextStorage: { default: { module: 'localfilesystem' } } };
    let runtime = await startNodeRed({
      flows: onTab([{ id: 'charge', type: 'charge-verify', wires }, ...outputs]),
      settings,
    });
    const send = (...records) => records.forEach((payload) => runtime.send('charge', { payload }));
    const first = [step(1, 'B', 1), step(2, 'E', 2)];
    send(first[0]);
    await sleep(200);
    await runtime.redeploy();
    send(step(3, 'B', 2), first[1]);
    assert.equal((await runtime.payloads('good'))[0].energyWh, '1000');
    runtime = await restart(runtime, settings);
    send(...first, step(4, 'E', 7));
    assert.deepEqual(
      (await runtime.payloads('good')).map(({ energyWh }) => energyWh),
      ['5000'],
    );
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
  });

  it("sets a BSM's clock once, not again after a redeploy or a restart", async () => {
    const [bsm, other] = [simulatedBsm(), simulatedBsm(7)];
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
