// Rates and stalls inside a real Node-RED, from a Function node that sends to one that counts.
const fs = require('node:fs');
const path = require('node:path');
const { createSmlDecoder, verifyOcmf } = require('../../dist/lib');
const { BsmDevice } = require('../../dist/lib/sim/bsm-device');
const { simulateIec } = require('../../dist/lib/sim/iec-meter');
const { DEMO_KEY, simulateDlms } = require('../../dist/lib/sim/dlms-meter');
const { simulateSml } = require('../../dist/lib/sim/sml-meter');
const { scratchDirectory } = require('../support/processes');
const { debug, onTab, startNodeRed } = require('../support/runtime');
const { container, telegrams, times } = require('./inputs');
const { median } = require('./measure');

const SEND = `
  const run = { left: msg.expected, started: Date.now(), last: Date.now(), stall: 0 };
  run.timer = setInterval(() => { run.stall = Math.max(run.stall, Date.now() - run.last); run.last = Date.now(); }, 1);
  global.set('run', run);
  const messages = msg.messages ?? [{ payload: msg.payload }];
  (async () => {
    for (const [index, message] of messages.entries()) {
      node.send(message, false);
      if (index % 100 === 99) await new Promise((resolve) => setTimeout(resolve, 0));
    }
  })();
  run.stop = () => clearInterval(run.timer);`;
const COUNT = `
  const run = global.get('run');
  if (--run.left !== 0) return null;
  run.stop();
  return { payload: { ms: Date.now() - run.started, stallMs: run.stall } };`;

async function measure(node, input) {
  const { payloads, send, child } = await startNodeRed({
    flows: onTab([
      { id: 'file', type: 'file in', filename: 'filename', filenameType: 'msg', format: '', wires: [['send']] },
      { id: 'send', type: 'function', func: SEND, outputs: 1, wires: [['subject']] },
      { id: 'subject', ...node, wires: [['count']] },
      { id: 'count', type: 'function', func: COUNT, outputs: 1, wires: [['result']] },
      debug('result'),
    ]),
  });
  send(input.filename ? 'file' : 'send', input);
  const [{ ms, stallMs }] = await payloads('result', 1, 120_000);
  await child.stop();
  return { rate: (1000 * (input.inputs ?? input.expected)) / ms, stallMs };
}

const each = (payloads, more) => ({
  messages: payloads.map((payload) => ({ payload, ...more })),
  expected: payloads.length,
});

function* subjects(records) {
  const credentials = { key: DEMO_KEY.toString('hex') };
  const sml = telegrams(simulateSml, 30_000);
  const readings = sml.flatMap((telegram) => createSmlDecoder().push(telegram));
  const signed = records.slice(0, 9000).map(({ text, publicKey }) => ({ payload: text, publicKey }));
  const verified = signed.flatMap(({ payload, publicKey }) => verifyOcmf(payload, { publicKey }));
  const device = new BsmDevice(1, '1.9', 42);
  const snapshots = times(
    5000,
    () => (device.takeSnapshot('current'), Buffer.from(device.map.snapshots.get('current'))),
  );
  yield [{ type: 'sml-parse' }, each(sml)];
  yield [{ type: 'mbus-decrypt', credentials }, each(telegrams(simulateDlms, 30_000))];
  yield [{ type: 'iec-parse' }, each(telegrams(simulateIec, 30_000))];
  yield [{ type: 'ocmf-verify' }, { messages: signed, expected: signed.length }];
  // Three records make a charge.
  yield [{ type: 'charge-verify' }, { ...each(verified), expected: verified.length / 3, inputs: verified.length }];
  yield [{ type: 'bsm-verify' }, each(snapshots, { publicKey: device.signer.publicKey })];
  yield [{ type: 'meter-store', name: 'signed' }, each(verified)];
  yield [{ type: 'meter-store', name: 'unsigned' }, each(readings)];
  yield [{ type: 'meter-query' }, each(times(2000, () => ({ query: 'meters' })))];
  // Each record gives at least one message for each of its values.
  const published = readings.reduce((sum, { values }) => sum + Object.keys(values).length, 0);
  yield [{ type: 'meter-hass' }, { ...each(readings), expected: published, inputs: readings.length }];
}

async function* inNodeRed(records) {
  const whole = (number) => Math.round(number).toLocaleString('en-US');
  const empty = await measure(
    { type: 'function', func: 'return msg;', outputs: 1 },
    each(telegrams(simulateSml, 30_000)),
  );
  yield `In a flow, an empty Function node: ${whole(empty.rate)}/s`;
  const rates = {};
  for (const [node, input] of subjects(records)) {
    const { rate } = await measure(node, input);
    rates[node.type] = rate;
    yield `In a flow, ${node.type} ${node.name ?? ''}: ${whole(rate)}/s, ${(rate / empty.rate).toFixed(3)} of that`;
  }
  yield `In a flow, charge-verify beside ocmf-verify: ${(rates['charge-verify'] / rates['ocmf-verify']).toFixed(2)}`;
  const filename = path.join(scratchDirectory(), 'container.xml');
  fs.writeFileSync(filename, container(records));
  const inputs = records.length;
  const rounds = [];
  for (let round = 0; round < 3; round++) {
    const plain = await measure({ type: 'tps-xml' }, { filename, expected: inputs });
    const billed = await measure({ type: 'tps-xml', action: 'charges' }, { filename, expected: inputs / 3, inputs });
    rounds.push({ ...plain, ratio: billed.rate / plain.rate, stallMs: Math.max(plain.stallMs, billed.stallMs) });
  }
  const [rate, ratio, stallMs] = ['rate', 'ratio', 'stallMs'].map((name) => median(rounds.map((round) => round[name])));
  yield `In a flow, tps-xml: ${whole(rate)} records/s, longest stall ${stallMs} ms; charges beside records: ${ratio.toFixed(2)}`;
}

module.exports = { inNodeRed };
