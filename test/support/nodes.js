// One node under node-red-node-test-helper, with a helper node on each output and on a Catch node.
const path = require('node:path');
const helper = require('node-red-node-test-helper');
const catchNode = require('@node-red/nodes/core/common/25-catch.js');
const completeNode = require('@node-red/nodes/core/common/24-complete.js');
const { nodes } = require('../../package.json')['node-red'];
const { sleep, until } = require('./wait');

helper.init(require.resolve('node-red'));
const modulesFor = (flow) => [
  catchNode,
  completeNode,
  ...Object.entries(nodes)
    .filter(([name]) => flow.some(({ type }) => type === name))
    .map(([, file]) => require(path.join(__dirname, '../..', file))),
];
const TAPS = ['out0', 'out1', 'out2', 'caught', 'completed'];

/** `others` are config nodes and simulators. */
async function deploy(subject, others = [], credentials = {}) {
  const placed = (node) =>
    ['meter-keys', 'bsm-meter', 'meter-db', 'meter-tariff'].includes(node.type)
      ? node
      : { z: 'tab', x: 0, y: 0, wires: [], ...node };
  const flow = [
    { id: 'subject', wires: [['out0'], ['out1'], ['out2']], ...subject },
    { id: 'catch', type: 'catch', wires: [['caught']] },
    { id: 'complete', type: 'complete', scope: ['subject'], wires: [['completed']] },
    ...TAPS.map((id) => ({ id, type: 'helper' })),
    ...others,
  ];
  await helper.load(modulesFor(flow), [{ id: 'tab', type: 'tab' }, ...flow.map(placed)], credentials);
  const seen = Object.fromEntries(TAPS.map((id) => [id, []]));
  for (const id of TAPS) helper.getNode(id).on('input', (msg) => seen[id].push(msg));
  const node = helper.getNode('subject');
  return {
    node,
    seen,
    status: () => node.status.getCalls().findLast((call) => call.thisValue === node)?.args[0],
    /** Resolves, once the node is done with each message, to what came of them. */
    async send(...messages) {
      for (const list of Object.values(seen)) list.length = 0;
      for (const msg of messages) node.receive(msg);
      await until(
        'done() for each message',
        () => seen.completed.length + seen.caught.length >= messages.length,
        15_000,
      );
      await sleep(5);
      const payloads = (id) => seen[id].map(({ payload }) => payload);
      return {
        good: payloads('out0'),
        bad: payloads('out1'),
        replies: payloads('out2'),
        errors: seen.caught.map(({ error }) => error.code),
      };
    },
  };
}

module.exports = { deploy, helper };
