const assert = require('node:assert/strict');
const { once } = require('node:events');
const net = require('node:net');
const { simulateSml } = require('../../dist/lib/sim/sml-meter');
const { cleanUp } = require('../support/processes');
const { debug, onTab, startNodeRed } = require('../support/runtime');
const { freePort } = require('../support/wait');

// Each round has 10,000 messages and a redeploy. `SOAK_ROUNDS=100` is the long run.
const ROUNDS = Number(process.env.SOAK_ROUNDS ?? 6);
// Messages to each simulator in a round. Every tenth is tampered with.
const SHARES = { sml: 3500, dlms: 3300, iec: 1500, oms: 1500, ocmf: 200 };
const SNAPSHOTS = 4;

const FEED = `
  const SHARES = ${JSON.stringify(Object.values(SHARES))};
  global.set('counts', { total: 0 });
  for (let index = 0; index < ${SNAPSHOTS}; index++) node.send([...SHARES.map(() => null), { kind: index % 2 ? 'end' : 'start' }]);
  for (let index = 0; index < SHARES[0]; index++) {
    node.send(SHARES.map((share) => (index < share ? { fault: index % 10 === 0 ? 'tamper' : undefined } : null)), false);
    if (index % 500 === 499) await new Promise((resolve) => setTimeout(resolve, 0));
  }`;

const counter = (name, expected) => ({
  id: name,
  type: 'function',
  outputs: 1,
  wires: [['round']],
  func: `
    const counts = global.get('counts');
    const key = '${name} ' + msg.payload.format.replace('dsmr', 'iec');
    counts[key] = (counts[key] ?? 0) + 1;
    return  ++counts.total < ${expected} ? null : { payload: counts };`,
});

/** A Wi-Fi read head that greets each connection with a telegram. */
async function startReadHead() {
  const meter = simulateSml(2);
  const server = net.createServer((socket) =>
    socket
      .on('error', () => undefined)
      .resume()
      .write(meter.next()),
  );
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return server.address().port;
}

async function soakFlows() {
  const headPort = await startReadHead();
  const port = await freePort();
  const total = Object.values(SHARES).reduce((sum, share) => sum + share, SNAPSHOTS);
  const verdicts = [['good'], ['bad']];
  const kept = [
    ['store', 'good'],
    ['store', 'bad'],
  ];
  const credentials = { key: '000102030405060708090a0b0c0d0e0f' };
  const signedVerdicts = [['charge', 'good'], ['bad']];
  return onTab([
    {
      id: 'feed',
      type: 'function',
      func: FEED,
      outputs: 6,
      wires: [...Object.keys(SHARES).map((kind) => [`sim ${kind}`]), ['take']],
    },
    ...Object.keys(SHARES).map((kind) => ({
      id: `sim ${kind}`,
      type: 'meter-sim',
      kind,
      interval: 0,
      wires: [[kind]],
    })),
    { id: 'sim bsm', type: 'meter-sim', kind: 'bsm', port, wires: [] },
    { id: 'meter', type: 'bsm-meter', transport: 'tcp', host: '127.0.0.1', port, keepClock: true },
    { id: 'keys', type: 'meter-keys', policy: 'first-use' },
    { id: 'take', type: 'bsm-snapshot', meter: 'meter', wires: [['bsm']] },
    { id: 'sml', type: 'sml-parse', wires: kept },
    { id: 'dlms', type: 'mbus-decrypt', credentials, wires: verdicts },
    { id: 'oms', type: 'mbus-decrypt', credentials, wires: verdicts },
    { id: 'iec', type: 'iec-parse', wires: [['good', 'hass'], ['bad']] },
    { id: 'cable', type: 'meter-in', transport: 'tcp', host: '127.0.0.1', port: headPort, wires: [['store', 'heard']] },
    { id: 'store', type: 'meter-store', wires: [] },
    { id: 'hass', type: 'meter-hass', wires: [] },
    { id: 'query', type: 'meter-query', query: 'meters', wires: [['meters']] },
    debug('meters'),
    debug('heard'),
    { id: 'ocmf', type: 'ocmf-verify', keys: 'keys', wires: signedVerdicts },
    { id: 'bsm', type: 'bsm-verify', keys: 'keys', wires: signedVerdicts },
    { id: 'charge', type: 'charge-verify', keys: 'keys', wires: [['store'], ['store']] },
    counter('good', total),
    counter('bad', total),
    { id: 'catch', type: 'catch', wires: [['errors']] },
    debug('round'),
    debug('errors'),
  ]);
}

describe(`${ROUNDS} rounds of mixed messages, each with a redeploy`, () => {
  after(cleanUp);

  it('accounts for every message, and keeps heap and handles flat', async function () {
    this.timeout(60_000 * ROUNDS);
    const runtime = await startNodeRed({ flows: await soakFlows(), nodeArgs: ['--expose-gc'] });
    const usages = [];
    for (let round = 1; round <= ROUNDS; round++) {
      runtime.send('feed');
      const counts = (await runtime.payloads('round', round, 60_000)).at(-1);
      for (const [format, share] of Object.entries(SHARES)) {
        assert.deepEqual(
          [counts[`good ${format}`], counts[`bad ${format}`]],
          [0.9 * share, 0.1 * share],
          `${format} in round ${round}`,
        );
      }
      assert.equal(counts['good bsm'], SNAPSHOTS);
      await runtime.payloads('heard', round);
      runtime.send('query');
      const meters = (await runtime.payloads('meters', round, 60_000)).at(-1);
      assert.equal(meters.filter(({ format }) => format === 'sml').length, 2);
      await runtime.redeploy();
      if (round > 1 && round % Math.ceil(ROUNDS / 10) === 0) usages.push(await runtime.usage());
    }
    assert.deepEqual([runtime.seen('errors'), runtime.seen('round').length], [[], ROUNDS]);
    assert.doesNotMatch(runtime.child.log, /\[(error|warn)\] \[|MaxListeners/);
    console.log(
      `      heap in MiB: ${usages.map(({ heap }) => heap.toFixed(1))}; handles: ${usages.map(({ handles }) => handles)}`,
    );
    assert.ok(usages.at(-1).heap - usages[0].heap < 8);
    assert.ok(usages.at(-1).handles <= usages[0].handles + 2);
  });
});
