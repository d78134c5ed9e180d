// A real Node-RED that tells its parent what reaches each Debug node, and takes messages from it.
const [nodeRed] = process.argv.splice(2, 1);
const RED = require(nodeRed);

RED.hooks.add('onReceive', ({ msg, destination: { node } }) => {
  if (node.type === 'debug') process.send({ debug: node.name, msg: { ...msg, req: undefined, res: undefined } });
});
RED.events.on('flows:started', () => process.send({ started: true }));
process.on('message', ({ id, msg }) => {
  if (id) return RED.nodes.getNode(id).receive(msg);
  globalThis.gc();
  const usage = { heap: process.memoryUsage().heapUsed / 2 ** 20, handles: process.getActiveResourcesInfo().length };
  return process.send({ debug: 'usage', msg: { payload: usage } });
});
process.on('disconnect', () => process.exit());
require(`${nodeRed}/red.js`);
