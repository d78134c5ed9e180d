const assert = require('node:assert/strict');
const { DEMO_KEY, simulateDlms } = require('../../dist/lib/sim/dlms-meter');
const { simulateSml } = require('../../dist/lib/sim/sml-meter');
const { AMIS_POLL } = require('../support/links');
const { deploy, helper } = require('../support/nodes');
const { reasons } = require('../support/streams');

describe('sml-parse', () => {
  afterEach(() => helper.unload());
  const [first, second] = [simulateSml(1).next(), simulateSml(2).next()];

  it('runs on its defaults, passes other properties on, and shows the power', async () => {
    const flow = await deploy({ type: 'sml-parse' });
    const { good } = await flow.send({ payload: Buffer.concat([first, second]).toString('hex'), note: { kept: true } });
    assert.deepEqual(
      good.map(({ meterId }) => meterId),
      ['1SIM0000000001', '1SIM0000000002'],
    );
    assert.deepEqual(
      flow.seen.out0.map(({ note, parts }) => [note, parts]),
      Array(2).fill([{ kept: true }, undefined]),
    );
    assert.deepEqual(flow.status(), { fill: 'green', shape: 'dot', text: `${good[1].values.power} W` });
  });

  for (const source of [
    (name) => ({ topic: name }),
    (name) => ({ port: name }),
    (name) => ({ _session: { type: 'tcp', id: name } }),
  ]) {
    it(`keeps a buffer for each ${Object.keys(source(''))}`, async () => {
      const flow = await deploy({ type: 'sml-parse' });
      const pieces = [
        ['a', first.subarray(0, 99)],
        ['b', second.subarray(0, 50)],
        ['a', first.subarray(99)],
        ['b', second.subarray(50)],
      ];
      const { good, bad } = await flow.send(...pieces.map(([name, payload]) => ({ ...source(name), payload })));
      assert.deepEqual([good.length, bad], [2, []]);
    });
  }

  it('reads from and writes to the configured property', async () => {
    const flow = await deploy({ type: 'sml-parse', property: 'data.bytes' });
    await flow.send({ payload: 'kept', data: { bytes: [...first] } }, { payload: 'no data' });
    assert.deepEqual([flow.seen.out0[0].payload, flow.seen.out0[0].data.bytes.format], ['kept', 'sml']);
    assert.equal(flow.seen.out1[0].data.bytes.reason.code, 'bad-input');
  });

  it('reports destroyed bytes and text meters once, but every damaged telegram', async () => {
    const flow = await deploy({ type: 'sml-parse' });
    const payloads = [first.toString(), '1-0:1.8.0(001234.567*kWh)\r\n', simulateSml(1).next('tamper')];
    const { bad, errors } = await flow.send(...[...payloads, ...payloads].map((payload) => ({ payload })));
    assert.deepEqual([reasons(bad), errors], [['bytes-as-text', 'iec-62056-21', 'bad-checksum', 'bad-checksum'], []]);
    assert.equal(flow.status().text, 'bad-checksum');
  });

  it('keeps a least interval for each meter', async () => {
    const flow = await deploy({ type: 'sml-parse', minInterval: '60' });
    assert.equal((await flow.send({ payload: Buffer.concat([first, first, second, first]) })).good.length, 2);
  });

  it('reports and drops the oldest of more than 10,000 streams', async () => {
    const flow = await deploy({ type: 'sml-parse' });
    const { bad } = await flow.send(
      ...Array.from({ length: 10_001 }, (_, topic) => ({ topic, payload: first.subarray(0, 9) })),
    );
    assert.deepEqual(
      bad.map(({ reason, raw }) => [reason.code, raw]),
      [['limit-exceeded', '0']],
    );
  });
});

describe('mbus-decrypt', () => {
  afterEach(() => helper.unload());
  const key = DEMO_KEY.toString('hex');

  it('decrypts with its credential, and replies to an AMIS meter on output 3', async () => {
    const flow = await deploy({ type: 'mbus-decrypt' }, [], {
      subject: { key: key.toUpperCase().replace(/..../g, '$& ') },
    });
    const { good, replies } = await flow.send({ payload: Buffer.concat([AMIS_POLL, simulateDlms(1).next()]) });
    assert.deepEqual([good.map(({ proof }) => proof), replies], [['decrypted'], [Buffer.of(0xe5)]]);
    assert.ok(!JSON.stringify(flow.seen).toLowerCase().includes(key));
  });

  it('names a key of the wrong length to a Catch node, without the key', async () => {
    const flow = await deploy({ type: 'mbus-decrypt' }, [], { subject: { key: 'c0ffee' } });
    assert.deepEqual((await flow.send({ payload: AMIS_POLL })).errors, ['bad-key']);
    assert.match(flow.seen.caught[0].error.message, /6 hex digits/);
    assert.doesNotMatch(JSON.stringify([flow.seen, helper.log().args.map(([{ msg }]) => String(msg))]), /c0ffee/);
  });

  it('serves many meters with keys listed by system title', async () => {
    const own = [2, 3].map((serial) => Buffer.alloc(16, serial));
    const decryptionKeys = own.map((bytes, index) => `53494d100000000${index + 2};${bytes.toString('hex')}`).join('|');
    const flow = await deploy({ type: 'mbus-decrypt', keys: 'keys' }, [{ id: 'keys', type: 'meter-keys' }], {
      keys: { decryptionKeys },
    });
    const { good, bad } = await flow.send(
      ...[simulateDlms(2, own[0]), simulateDlms(3, own[1]), simulateDlms(4)].map((meter) => ({
        payload: meter.next(),
      })),
    );
    assert.deepEqual([good.length, reasons(bad), bad[0].details.systemTitle], [2, ['missing-key'], '53494D1000000004']);
  });
});
