const assert = require('node:assert/strict');
const { createIecDecoder, createMbusDecoder, createSmlDecoder, verifyBsm, verifyOcmf } = require('../../dist/lib');
const { DEMO_KEY } = require('../../dist/lib/sim/dlms-meter');
const { deploy, helper } = require('../support/nodes');
const { freePort } = require('../support/wait');

describe('meter-sim', () => {
  afterEach(() => helper.unload());

  for (const [kind, decode] of [
    ['sml', ({ payload }) => createSmlDecoder().push(payload)],
    ['dlms', ({ payload }) => createMbusDecoder({ key: DEMO_KEY }).push(payload)],
    ['ocmf', ({ payload, publicKey }) => verifyOcmf(payload, { publicKey })],
  ]) {
    it(`sends ${kind} that shows itself as simulated, and tampers on request`, async () => {
      const flow = await deploy({ type: 'meter-sim', kind, interval: 0 });
      assert.deepEqual((await flow.send({}, { fault: 'tamper' }, { fault: 'other' })).errors, ['bad-setting']);
      const [[good], [bad]] = flow.seen.out0.map(decode);
      assert.ok(/SIM/.test(good.meterId) && good.values.energyImport > 0 && bad.reason);
    });
  }

  for (const [mode, expected] of [
    [undefined, 'standard'],
    ['historic', 'historic'],
  ]) {
    it(`sends TIC in ${expected} mode`, async () => {
      const flow = await deploy({ type: 'meter-sim', kind: 'tic', mode, profile: 'flat', interval: 0 });
      const [good, bad] = createIecDecoder().push(Buffer.concat((await flow.send({}, { fault: 'tamper' })).good));
      assert.deepEqual(
        [good.meterId, good.details.mode, good.values.energyImport > 0, bad.values],
        ['990000000001', expected, true, {}],
      );
    });
  }

  it("takes a charger's register from msg.total, but not during a charge", async () => {
    const flow = await deploy({ type: 'meter-sim', kind: 'ocmf', interval: 0 });
    await flow.send({ total: 5000 }, { total: 1 });
    const [begin, reading] = flow.seen.out0.map(
      ({ payload, publicKey }) => verifyOcmf(payload, { publicKey })[0].values.energyImport,
    );
    assert.ok(begin === 5000 && reading >= 5000 && reading < 5100);
  });
});

describe('bsm-snapshot', () => {
  afterEach(() => helper.unload());

  async function deployWithMeter(settings) {
    const port = await freePort();
    const others = [
      { id: 'meter', type: 'bsm-meter', transport: 'tcp', host: '127.0.0.1', port },
      { id: 'sim', type: 'meter-sim', kind: 'bsm', port },
    ];
    return deploy({ type: 'bsm-snapshot', meter: 'meter', ...settings }, others);
  }

  it('takes a current snapshot by default, and answers each action in input order', async () => {
    const flow = await deployWithMeter();
    const {
      good: [taken, read, live, info, clock],
    } = await flow.send({ meta: ['hello'] }, ...['read', 'live', 'info', 'set-clock'].map((action) => ({ action })));
    const [{ reason, details }] = verifyBsm(taken);
    assert.deepEqual([reason, details.kind, details.points.Meta1, read.id], [undefined, 'current', 'hello', taken.id]);
    assert.deepEqual(
      [live.proof, info.publicKey, clock.meterId],
      ['checksum', taken.signature.publicKey, taken.meterId],
    );
  });

  it('switches the load only if that is allowed', async () => {
    const { errors, good } = await (
      await deployWithMeter()
    ).send({ kind: 'turn-on' }, { kind: 'turn-off' }, { kind: 'other' }, { kind: 'start' });
    assert.deepEqual([errors, good.length], [['switching-not-allowed', 'switching-not-allowed', 'bad-setting'], 1]);
    await helper.unload();
    assert.equal(
      (await (await deployWithMeter({ allowSwitching: true, kind: 'turn-on' })).send({})).good[0].details.kind,
      'turn-on',
    );
  });

  it('fails catchably without a meter or a port', async () => {
    assert.deepEqual((await (await deploy({ type: 'bsm-snapshot' })).send({})).errors, ['bad-setting']);
    await helper.unload();
    const flow = await deploy({ type: 'bsm-snapshot', meter: 'meter' }, [
      { id: 'meter', type: 'bsm-meter', path: `${__dirname}/no-such-port` },
    ]);
    assert.deepEqual((await flow.send({}, {})).errors, ['port-unavailable', 'port-unavailable']);
  });
});
