const { createServer } = require('node:net');
const { once } = require('node:events');
const { setTimeout: sleep } = require('node:timers/promises');

/** Resolves to the first truthy result of `probe`. A probe that throws counts as not yet. */
async function until(what, probe, timeoutMs = 30_000) {
  const deadline = Date.now() + timeoutMs;
  for (let failure; ; await sleep(20)) {
    const result = await (async () => probe())().catch((error) => void (failure = error));
    if (result) return result;
    if (Date.now() > deadline) throw new Error(`Timed out waiting for ${what}.`, { cause: failure });
  }
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

module.exports = { freePort, sleep, until };
