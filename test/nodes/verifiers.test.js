const assert = require('node:assert/strict');
const { verifyOcmf } = require('../../dist/lib');
const { deploy, helper } = require('../support/nodes');
const { BSM_KEY, KEBA_XML, SNAPSHOTS } = require('../support/seeds');
const { forger, ocmf, signer, step, verifiedSnapshot } = require('../support/signing');
const { codes, reasons } = require('../support/streams');
const { until } = require('../support/wait');

const { publicKey } = signer;
const forged = (text) => text.replace('"RV":2', '"RV":3');

describe('verifying nodes', () => {
  afterEach(() => helper.unload());

  for (const type of ['ocmf-verify', 'bsm-verify', 'tps-xml', 'charge-verify']) {
    it(`${type} rejects any nonsense on output 2`, async () => {
      const flow = await deploy({ type });
      const payloads = [
        undefined,
        null,
        0,
        true,
        '',
        'x',
        {},
        Buffer.alloc(3),
        { raw: 'x', format: 'bsm' },
        { raw: '<', format: '__proto__' },
      ];
      const { good, bad, errors } = await flow.send(...payloads.map((payload) => ({ payload })));
      assert.deepEqual([good, bad.length, errors], [[], payloads.length, []]);
    });

    it(`${type} does not run with a bad setting or without its keys`, async () => {
      for (const [settings, others, code] of [
        [{ minProof: 'strong' }, [], 'bad-setting'],
        [{ keys: 'gone' }, [], 'keys-missing'],
        [
          { keys: 'keys' },
          [{ id: 'keys', type: 'meter-keys', entries: [{ meterId: 'A', publicKey: '00' }] }],
          'bad-key',
        ],
      ]) {
        const flow = await deploy({ type, ...settings }, others);
        assert.deepEqual(await flow.send({ payload: ocmf(), publicKey }), {
          good: [],
          bad: [],
          replies: [],
          errors: [code],
        });
        await helper.unload();
      }
    });
  }

  it('counts msg.parts for each output, and keeps an outer sequence', async () => {
    const flow = await deploy({ type: 'ocmf-verify' });
    await flow.send({ payload: [ocmf(), forged(ocmf()), ocmf()].join('\n'), publicKey, parts: { id: 'outer' } });
    const partsAt = (output) =>
      flow.seen[output].map(({ parts }) => `${parts.index}/${parts.count} ${parts.type} ${parts.parts.id}`);
    assert.deepEqual([partsAt('out0'), partsAt('out1')], [['0/2 array outer', '1/2 array outer'], ['0/1 array outer']]);
    assert.notEqual(flow.seen.out0[0].parts.id, flow.seen.out1[0].parts.id);
  });

  it('tells a Join node which property has the results', async () => {
    const flow = await deploy({ type: 'ocmf-verify', property: 'receipt' });
    await flow.send({ receipt: [ocmf(), ocmf()].join('\n'), publicKey });
    assert.deepEqual(
      flow.seen.out0.map(({ parts }) => parts.property),
      ['receipt', 'receipt'],
    );
  });

  it('keeps input order behind a large document', async () => {
    const flow = await deploy({ type: 'ocmf-verify' });
    const texts = Array.from({ length: 302 }, (_, index) => ocmf({ PG: `T${index}` }));
    const { good } = await flow.send(
      ...[texts.slice(0, 300).join('\n'), texts[300], texts[301]].map((payload) => ({ payload, publicKey })),
    );
    assert.deepEqual(
      good.map(({ raw }) => raw),
      texts,
    );
  });

  it('pins keys from entries and from a pasted list', async () => {
    const keys = {
      id: 'keys',
      type: 'meter-keys',
      entries: [
        { meterId: 'A', publicKey },
        { meterId: '', publicKey: '' },
      ],
      list: `B,${publicKey}`,
    };
    const flow = await deploy({ type: 'ocmf-verify', keys: 'keys' }, [keys]);
    const { good, bad } = await flow.send(...['A', 'B', 'C'].map((MS) => ({ payload: ocmf({ MS }), publicKey })), {
      payload: ocmf({ MS: 'A' }, forger),
      publicKey: forger.publicKey,
    });
    assert.deepEqual(
      [good.map(({ proof }) => proof), reasons(bad)],
      [Array(2).fill('pinned-signature'), ['unknown-meter', 'key-mismatch']],
    );
  });

  it('bsm-verify gives the hashed bytes of a failure, and writes Chargy JSON', async () => {
    const flow = await deploy({ type: 'bsm-verify', audit: true, output: 'chargy' });
    const { good, bad } = await flow.send(
      { payload: [SNAPSHOTS[1503], SNAPSHOTS[1513]], publicKey: BSM_KEY },
      { payload: SNAPSHOTS[1513], publicKey },
    );
    assert.deepEqual(
      JSON.parse(good[0]).signedMeterValues.map(({ measurementId }) => measurementId),
      [1503, 1513],
    );
    assert.equal(bad[0].details.signedBytes.TotWhImp, '00008ef8001e');
  });

  for (const [action, expected] of [
    ['records', 'valid'],
    ['unpack', 'unchecked'],
    ['charges', '0.1'],
  ]) {
    it(`tps-xml does ${action}`, async () => {
      const flow = await deploy({ type: 'tps-xml', action });
      const { good } = await flow.send({ payload: Buffer.from(KEBA_XML) });
      assert.deepEqual(
        [good.map(({ signature, energyWh }) => energyWh ?? signature.status), flow.seen.out0[0].parts.count],
        [[expected], 1],
      );
    });
  }

  it('tps-xml builds from what it can, and refuses a snapshot without its OCMF text by name', async () => {
    const flow = await deploy({ type: 'tps-xml', action: 'build' });
    const { good, bad } = await flow.send({ payload: [step(1, 'B', 1), verifiedSnapshot(), step(2, 'E', 2)] });
    assert.deepEqual([good[0].match(/<value /g).length, reasons(bad)], [2, ['ocmf-missing']]);
  });

  it('charge-verify holds single records, and judges an array without state', async () => {
    const flow = await deploy({ type: 'charge-verify' });
    const pair = [step(1, 'B', 1), step(2, 'E', 2)];
    assert.deepEqual([(await flow.send({ payload: pair[0] })).good, flow.status().text], [[], '1 open']);
    const { good, bad } = await flow.send(...[pair[1], ...pair, pair, pair].map((payload) => ({ payload })));
    assert.deepEqual([good.map(({ energyWh }) => energyWh), bad], [['1000', '1000', '1000'], []]);
  });

  it('charge-verify takes an OCPP Heartbeat for no charge', async () => {
    const [heartbeat] = verifyOcmf('[2,"7","Heartbeat",{}]');
    const flow = await deploy({ type: 'charge-verify' });
    const { good, bad, errors } = await flow.send({ payload: heartbeat }, { payload: [heartbeat] });
    assert.deepEqual([good, bad, errors], [[], [], []]);
  });

  it('charge-verify reports a charge that never ends', async () => {
    const flow = await deploy({ type: 'charge-verify', timeoutHours: 0.2 / 3600 });
    await flow.send({ payload: step(1, 'B', 1) });
    const { payload } = await until('the report', () => flow.seen.out1[0]);
    assert.equal(codes(payload.reasons)[0], 'charge-timeout');
  });
});
