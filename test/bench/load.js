// What loading every node adds to a process that has Node's own modules loaded already, as Node-RED has.
const path = require('node:path');
const { nodes } = require('../../package.json')['node-red'];

for (const name of ['crypto', 'net', 'zlib', 'fs', 'util', 'timers/promises']) require(`node:${name}`);
globalThis.gc();
const [memory, started] = [process.memoryUsage().rss, performance.now()];
for (const file of Object.values(nodes)) require(path.join(__dirname, '../..', file));
const ms = performance.now() - started;
globalThis.gc();
console.log(JSON.stringify({ ms, mebibytes: (process.memoryUsage().rss - memory) / 2 ** 20 }));
