// What loading every node type, and then the first use of those named, adds to a process with Node's own modules.
const path = require('node:path');
const { nodes } = require('../../package.json')['node-red'];

for (const name of ['crypto', 'net', 'zlib', 'fs', 'util', 'timers/promises']) require(`node:${name}`);
globalThis.gc();
const [memory, started] = [process.memoryUsage().rss, performance.now()];
for (const file of Object.values(nodes)) require(path.join(__dirname, '../..', file));
for (const name of process.argv.slice(2)) require('../../dist/nodes/common/runtime')[name]();
const ms = performance.now() - started;
globalThis.gc();
console.log(JSON.stringify({ ms, mebibytes: (process.memoryUsage().rss - memory) / 2 ** 20 }));
