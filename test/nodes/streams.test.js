const assert = require('node:assert/strict');
const { mock } = require('node:test');
const { DEMO_KEY, simulateDlms } = require('../../dist/lib/sim/dlms-meter');
const { simulateIec } = require('../../dist/lib/sim/iec-meter');
const { simulateSml } = require('../../dist/lib/sim/sml-meter');
const { ticFrame } = require('../../dist/lib/sim/tic-meter');
const { AMIS_POLL } = require('../support/links');
const { deploy, helper } = require('../support/nodes');
const { readout, reasons } = require('../support/streams');

/** Gives what lets time pass on the monotonic clock, while the wall clock goes on as it does. */
function mockTime(timer) {
  const now = performance.now.bind(performance);
  let passed = 0;
  mock.timers.enable({ apis: [timer] });
  mock.method(performance, 'now', () => now() + passed);
  return (milliseconds) => {
    passed += milliseconds;
    mock.timers.tick(milliseconds);
  };
}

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
    assert.equal(flow.status().text, 'bad-checksum: check head and cable');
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

describe('iec-parse', () => {
  afterEach(() => {
    mock.timers.reset();
    mock.restoreAll();
    return helper.unload();
  });
  const total = (kWh) => readout([`1.8.0(${kWh}*kWh)`]);
  const connection = (id) => ({ topic: '', ip: '127.0.0.1', port: 40_000 + id, _session: { type: 'tcp', id } });

  it('runs on its defaults, and names the source', async () => {
    const flow = await deploy({ type: 'iec-parse' });
    const origins = [{ topic: 'cellar', port: '/dev/ttyUSB0' }, { port: '/dev/ttyUSB0' }, connection(1), {}];
    const { good } = await flow.send(...origins.map((origin) => ({ ...origin, payload: simulateIec(1).next() })));
    assert.deepEqual(
      good.map(({ source }) => source),
      ['cellar', '/dev/ttyUSB0', '127.0.0.1', undefined],
    );
  });

  it('guards a meter across connections, and keeps two without an id apart by topic', async () => {
    const flow = await deploy({ type: 'iec-parse' });
    const { good, bad } = await flow.send(
      { ...connection(1), payload: total(5000) },
      { topic: 'other', payload: total(7) },
      { ...connection(2), payload: total(500) },
    );
    assert.deepEqual([good.length, reasons(bad), bad[0].source], [2, ['implausible-total'], '127.0.0.1']);
  });

  it('guards a meter with no name across the connections of a TCP client, and misses none of them', async () => {
    const pass = mockTime('setInterval');
    const flow = await deploy({ type: 'iec-parse' });
    const hear = (id, kWh) => flow.send({ _session: { type: 'tcp', id }, payload: total(kWh) });
    await hear('a', 5000);
    await hear('a', 5000);
    assert.deepEqual(reasons((await hear('b', 500)).bad), ['implausible-total']);
    for (let round = 0; round < 8; round++) {
      pass(10_000);
      await hear('b', 5000);
    }
    assert.equal(flow.status().fill, 'green');
  });

  for (const [role, status] of [
    ['server', { event: 'disconnect' }],
    ['client', { text: 'common.status.disconnected' }],
  ]) {
    it(`frees the stream that a TCP ${role} has closed, once its last messages are in`, async () => {
      const flow = await deploy({ type: 'iec-parse' });
      const wire = total(1);
      const send = (ids, payload) => flow.send(...ids.map((id) => ({ ...connection(id), payload })));
      const close = (id) => helper.getNode('out0').status({ ...status, _session: { type: 'tcp', id } });
      await send([1, 2, 3], wire.subarray(0, 20));
      const pass = mockTime('setTimeout');
      close(1);
      for (let second = 0; second < 25; second++) pass(1000);
      close(2);
      pass(5000);
      mock.timers.reset();
      await send([1, 2, 3], wire.subarray(20));
      assert.deepEqual([flow.seen.out0.map(({ _session }) => _session.id), flow.seen.out1], [[2, 3], []]);
    });
  }

  it('lets a telegram with no checksum pass, unless minProof asks for one', async () => {
    const payload = '/ABC5\r\n\r\n1-0:1.8.0(1*kWh)\r\n!\r\n';
    assert.equal((await (await deploy({ type: 'iec-parse' })).send({ payload })).good[0].proof, 'none');
    await helper.unload();
    const { bad } = await (await deploy({ type: 'iec-parse', minProof: 'checksum' })).send({ payload });
    assert.deepEqual(reasons(bad), ['proof-too-weak']);
  });

  it('frees closed connections without a report, and at no cost to a serial port', async () => {
    const flow = await deploy({ type: 'iec-parse' });
    const wire = total(1);
    const { good, bad } = await flow.send(
      { port: 'COM1', payload: wire.subarray(0, 20) },
      ...Array.from({ length: 10_001 }, (_, id) => ({ ...connection(id), payload: wire.subarray(0, 9) })),
      { port: 'COM1', payload: wire.subarray(20) },
    );
    assert.deepEqual([good.length, bad], [1, []]);
  });

  it('shows a silent meter for as long as it is silent, although another one talks', async () => {
    const pass = mockTime('setInterval');
    const flow = await deploy({ type: 'iec-parse' });
    const hear = (...serials) => flow.send(...serials.map((serial) => ({ payload: simulateIec(serial).next() })));
    for (let round = 0; round < 8; round++) {
      await (round < 2 ? hear(1, 2) : hear(2));
      pass(10_000);
    }
    await hear(2);
    assert.deepEqual(flow.status(), { fill: 'yellow', shape: 'ring', text: '…M0300000001 silent' });
    await hear(1);
    assert.equal(flow.status().fill, 'green');
  });

  it('calls no meter silent because the wall clock is set', async () => {
    const pass = mockTime('setInterval');
    const flow = await deploy({ type: 'iec-parse' });
    await flow.send({ payload: simulateIec(1).next() });
    mock.method(Date, 'now', () => Date.UTC(2040, 0, 1));
    pass(10_000);
    assert.equal(flow.status().fill, 'green');
  });

  for (const [fault, code, status, count] of [
    ['tamper', 'bad-checksum', 'bad-checksum: check head and cable', 20],
    ['cut', 'frame-incomplete', 'frame-incomplete: check head and cable', 4],
    ['noise', 'no-telegram', 'no-telegram: check baud rate and cable', 4],
  ]) {
    it(`keeps reporting ${code} with its remedy, and calls the meter silent only when nothing comes`, async () => {
      const pass = mockTime('setInterval');
      const flow = await deploy({ type: 'iec-parse' });
      const meter = simulateIec(1);
      const rejected = [];
      for (let round = 0; round < 23; round++) {
        rejected.push(...(await flow.send({ topic: 'P1', payload: meter.next(round < 3 ? undefined : fault) })).bad);
        pass(10_000);
        assert.doesNotMatch(flow.status().text, /silent/);
      }
      assert.deepEqual([reasons(rejected), rejected.at(-1).source], [Array(count).fill(code), 'P1']);
      assert.equal(flow.status().text, status);
      pass(40_000);
      assert.match(flow.status().text, /silent/);
    });
  }

  it('reads a French meter, shows its apparent power, and guards its total', async () => {
    const flow = await deploy({ type: 'iec-parse' });
    const frame = (index) => ({
      payload: ticFrame('historic', [
        ['ADCO', '990000000001'],
        ['OPTARIF', 'BASE'],
        ['BASE', index],
        ['PAPP', '00740'],
      ]),
    });
    const { good, bad } = await flow.send(...['010151175', '000000000', '100151175', '010151176'].map(frame));
    assert.deepEqual(
      [good.map(({ values }) => values.energyImport), reasons(bad), flow.status().text],
      [[10151175, 10151176], ['implausible-total', 'implausible-total'], '740 VA'],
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
