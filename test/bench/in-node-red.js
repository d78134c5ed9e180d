// Rates and stalls inside a real Node-RED, from a Function node that sends to one that counts.
const fs = require('node:fs');
const path = require('node:path');
const { DEMO_KEY, simulateDlms } = require('../../dist/lib/sim/dlms-meter');
const { simulateSml } = require('../../dist/lib/sim/sml-meter');
const { scratchDirectory } = require('../support/processes');
const { debug, onTab, startNodeRed } = require('../support/runtime');
const { container, ocmfRecords, telegrams } = require('./inputs');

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
  if (--run.left > 0) return null;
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
  return { rate: (1000 * input.expected) / ms, stallMs };
}

async function* inNodeRed(records) {
  const each = (payloads) => ({ messages: payloads.map((payload) => ({ payload })), expected: payloads.length });
  yield ['sml-parse', await measure({ type: 'sml-parse' }, each(telegrams(simulateSml, 50_000)))];
  const credentials = { key: DEMO_KEY.toString('hex') };
  yield ['mbus-decrypt', await measure({ type: 'mbus-decrypt', credentials }, each(telegrams(simulateDlms, 50_000)))];
  const messages = ocmfRecords(20_000).map(({ text, publicKey }) => ({ payload: text, publicKey }));
  yield ['ocmf-verify', await measure({ type: 'ocmf-verify' }, { messages, expected: messages.length })];
  const filename = path.join(scratchDirectory(), 'container.xml');
  fs.writeFileSync(filename, container(records));
  yield [
    `tps-xml, ${records.length} records`,
    await measure({ type: 'tps-xml' }, { filename, expected: records.length }),
  ];
  const charges = 50 * Math.floor(records.length / 150);
  yield [
    `tps-xml, ${charges} charges`,
    await measure({ type: 'tps-xml', action: 'charges' }, { filename, expected: charges }),
  ];
}

module.exports = { inNodeRed };
