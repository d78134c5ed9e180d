const assert = require('node:assert/strict');
const { mock } = require('node:test');
const { DEMO_KEY: key } = require('../../dist/lib/sim/dlms-meter');
const { inFormatA } = require('../../dist/lib/sim/oms-encoder');
const { compactLayer, hex, inSession, radio, rtl433Event, wiredReply } = require('../support/links');
const { deploy, helper } = require('../support/nodes');
const { flipped, reasons } = require('../support/streams');

const otherKey = Buffer.alloc(16, 9);
const energy = (wattHours) => `0403 ${hex(wattHours.toString(16).padStart(8, '0')).reverse().toString('hex')}`;
const messages = (...payloads) => payloads.map((payload) => ({ payload }));
const totals = (records) => records.map(({ values }) => values.energyImport);
const withKey = (properties) =>
  deploy({ type: 'mbus-decrypt', ...properties }, [], { subject: { key: key.toString('hex') } });

describe('mbus-decrypt with M-Bus meters', () => {
  afterEach(() => {
    mock.restoreAll();
    return helper.unload();
  });

  it('lets no neighbour touch the status or output 2', async () => {
    const { send, status } = await withKey({ meterIds: ['12345678'] });
    const id = '87654321';
    const neighbours = [
      radio(energy(1), { id }),
      radio(energy(1), { id, key }),
      radio(energy(1), { id, key: otherKey }),
      flipped(inFormatA(radio(energy(1), { id })), 20),
      { model: 'Thermometer' },
    ];
    const { good, bad } = await send(...messages(rtl433Event(radio(energy(5000), { key })), ...neighbours));
    assert.deepEqual([totals(good), bad, status().text], [[5000], [], '5 kWh']);
  });

  it('reports a stranger once an hour on any topic, and its own meter each time', async () => {
    const { send } = await withKey();
    const stranger = (id) => radio(energy(1), { id, key: otherKey });
    const round = () =>
      [stranger('11111111'), stranger('22222222'), stranger('11111111'), stranger('12345678')].map(
        (payload, topic) => ({ payload, topic }),
      );
    const reported = async () => (await send(...round())).bad.map(({ meterId }) => meterId);
    await send({ payload: radio(energy(1), { key }) });
    assert.deepEqual(await reported(), ['11111111', '22222222', '12345678']);
    assert.deepEqual(await reported(), ['12345678']);
    mock.method(Date, 'now', () => Date.UTC(2040, 0, 1));
    assert.deepEqual(await reported(), ['12345678']);
    mock.restoreAll();
    const now = performance.now.bind(performance);
    mock.method(performance, 'now', () => now() + 3_600_000);
    assert.deepEqual(await reported(), ['11111111', '22222222', '12345678']);
  });

  it('reports frames that were damaged on the air once, whatever id they seem to have', async () => {
    const { send } = await withKey();
    const frame = inFormatA(radio(energy(1), { key }));
    assert.deepEqual(reasons((await send(...messages(...[4, 5, 6].map((at) => flipped(frame, at))))).bad), [
      'bad-checksum',
    ]);
  });

  it('takes a key for each meter from meter-keys, and reads plain meters beside them', async () => {
    const decryptionKeys = `11111111;${key.toString('hex')}|1ABC0122222222;${otherKey.toString('hex')}`;
    const { send } = await deploy({ type: 'mbus-decrypt', keys: 'keys' }, [{ id: 'keys', type: 'meter-keys' }], {
      keys: { decryptionKeys },
    });
    const { good, bad } = await send(
      ...messages(
        radio(energy(9), { id: '11111111' }),
        wiredReply(energy(9), { id: '22222222' }),
        radio(energy(1), { id: '11111111', key }),
        radio(energy(2), { id: '22222222', key: otherKey, mode: 7 }),
        radio(energy(3), { id: '33333333' }),
        radio(energy(9), { id: '44444444', key }),
      ),
    );
    assert.deepEqual(
      [totals(good), reasons(bad)],
      [
        [1, 2, 3],
        ['downgrade', 'downgrade', 'missing-key'],
      ],
    );
    for (const secret of [key, otherKey]) assert.ok(!JSON.stringify([good, bad]).includes(secret.toString('hex')));
  });

  it('knows a layout on every topic', async () => {
    const { send } = await withKey();
    const compact = inSession(compactLayer([['0403', '07000000']]), { key });
    const { good } = await send(
      { topic: 'cellar', payload: inSession(hex(`78 ${energy(6)}`), { key }) },
      { topic: 'attic', payload: compact },
    );
    assert.deepEqual(totals(good), [6, 7]);
  });

  it('guards against a replay and a step down from mode 7, and takes a repeat', async () => {
    const { send } = await withKey();
    const [first, second, third] = [1, 2, 3].map((counter) => radio(energy(100 * counter), { key, mode: 7, counter }));
    const { good, bad } = await send(...messages(first, second, second, first, radio(energy(250), { key }), third));
    assert.deepEqual(
      [totals(good), reasons(bad)],
      [
        [100, 200, 200, 300],
        ['replayed', 'downgrade'],
      ],
    );
  });

  for (const [link, frameOf] of [
    ['radio frames without CRCs', radio],
    ['wired replies', wiredReply],
  ]) {
    it(`guards the totals of ${link}, each meter's apart`, async () => {
      const { send } = await deploy({ type: 'mbus-decrypt' });
      const frames = [1000, 2 ** 30, 900, 1001].map((total) => frameOf(energy(total)));
      const { good, bad } = await send(...messages(frameOf(energy(5e6), { id: '11111111' }), ...frames));
      assert.deepEqual(
        [totals(good), reasons(bad)],
        [
          [5e6, 1000, 1001],
          ['implausible-total', 'implausible-total'],
        ],
      );
    });
  }

  it('holds M-Bus meters to minProof', async () => {
    const { send } = await withKey({ minProof: 'tag' });
    const { good, bad } = await send(...messages(radio(energy(1), { key }), radio(energy(2), { key, mode: 7 })));
    assert.deepEqual([totals(good), reasons(bad)], [[2], ['proof-too-weak']]);
  });

  it('fails with a catchable error on an id that is none', async () => {
    const { send } = await withKey({ meterIds: ['kitchen'] });
    assert.deepEqual((await send({ payload: radio(energy(1), { key }) })).errors, ['bad-setting']);
  });

  for (const [kind, meterId, opening] of [
    ['oms', '00000042', /^.D-M/s],
    ['iec', '1SIM0300000042', /^\/SIM5/],
  ]) {
    it(`has the simulator kind ${kind}`, async () => {
      const { send, seen } = await deploy({ type: 'meter-sim', kind, serial: 42, interval: 0 });
      const { good } = await send({});
      assert.equal(seen.out0[0].topic, meterId);
      assert.match(good[0].toString('latin1'), opening);
    });
  }
});
