const assert = require('node:assert/strict');
const { once } = require('node:events');
const { SerialPort } = require('serialport');
const { serveBsm } = require('../../dist/lib/sim/bsm-server');
const { describeLine, simulatedBsm } = require('../support/bsm-line');
const corpus = require('../support/corpus');
const { cleanUp, onCleanUp } = require('../support/processes');
const { debug, example, onTab, startNodeRed } = require('../support/runtime');
const { startPtyPair } = require('../support/services');
const { brief } = require('../support/streams');
const { sleep, until } = require('../support/wait');

async function overSerial(meters, directory) {
  const pair = await startPtyPair(directory);
  const server = await serveBsm(meters, { transport: 'serial', path: pair.meter, baudRate: 19200, parity: 'even' });
  onCleanUp(() => server.close());
  return {
    link: { transport: 'serial', path: pair.reader },
    unplug: pair.unplug,
    plugIn: () => overSerial(meters, pair.directory),
  };
}

describeLine('a serial port', (meters) => overSerial(meters));

describe('a redeploy in mid-request', () => {
  afterEach(cleanUp);

  it('frees the serial port for the new flow', async () => {
    const bsm = simulatedBsm();
    const { link } = await overSerial([bsm]);
    const runtime = await startNodeRed({
      flows: onTab([
        { id: 'meter', type: 'bsm-meter', ...link, timeout: 60_000 },
        { id: 'take', type: 'bsm-snapshot', meter: 'meter', wires: [['out']] },
        debug('out'),
      ]),
    });
    bsm.arm('lost-ack');
    runtime.send('take');
    await until('the trigger', () => bsm.writes.length > 0);
    await runtime.redeploy();
    runtime.send('take', { action: 'read' });
    assert.equal((await runtime.payloads('out', 1, 10_000))[0].meterId, bsm.device.meterId);
    assert.doesNotMatch(runtime.child.log, /Close timed out/);
  });
});

corpus.describeCorpus('real captures through serial in and serial out', () => {
  afterEach(cleanUp);
  const caseOf = (folder, id) => corpus.json(folder).find((entry) => entry.id === id);

  /** The serial example, set up as its comment says. Resolves to the meter's end of each line. */
  async function startExample(key) {
    const pairs = [await startPtyPair(), await startPtyPair()];
    const flows = example('from serial in')
      .filter(({ type }) => type !== 'meter-sim')
      .map((node) => ({ ...node, d: undefined }));
    flows
      .filter(({ type }) => type === 'serial-port')
      .forEach((port, index) => (port.serialport = pairs[index].reader));
    flows.find(({ type }) => type === 'mbus-decrypt').credentials = { key };
    const runtime = await startNodeRed({ flows, palettes: ['node-red-node-serialport'] });
    await until('both ports', () => runtime.child.log.match(/opened at/g)?.length === 2);
    const ends = pairs.map(({ meter }) => new SerialPort({ path: meter, baudRate: 9600 }));
    await Promise.all(ends.map((end) => once(end, 'open')));
    onCleanUp(() => Promise.all(ends.map((end) => new Promise((resolve) => end.close(resolve)))));
    return { runtime, sml: ends[0], mbus: ends[1] };
  }

  it('reads SML and M-Bus that arrive in pieces', async () => {
    const [sml, mbus] = [caseOf('sml', 'iskra-mt691'), caseOf('mbus', 'vkw-kaifa-ma309-seed-layout')];
    const { runtime, ...ends } = await startExample(mbus.key);
    for (const [folder, { file }] of [
      ['sml', sml],
      ['mbus', mbus],
    ]) {
      const bytes = corpus.wire(folder, file);
      for (let at = 0; at < bytes.length; at += 100, await sleep(15)) ends[folder].write(bytes.subarray(at, at + 100));
    }
    const records = await runtime.payloads('accepted', sml.expect.frames + 1);
    assert.deepEqual(brief(records[0].readings), sml.expect.first.readings);
    assert.deepEqual(brief(records.find(({ format }) => format === 'dlms').readings), mbus.expect.first.readings);
  });

  it('gets data from an AMIS meter, which sends the next frame only once it is acknowledged', async () => {
    const { file, key, expect } = caseOf('mbus', 'ooe-amis-handshake-stream');
    const { runtime, mbus } = await startExample(key);
    const bytes = corpus.wire('mbus', file);
    for (const frame of [bytes.subarray(0, 5), bytes.subarray(5, 106), bytes.subarray(106)]) {
      mbus.write(frame);
      assert.deepEqual(await once(mbus, 'data'), [Buffer.of(0xe5)]);
    }
    assert.deepEqual(brief((await runtime.payloads('accepted', 2))[0].readings), expect.first.readings);
  });
});
