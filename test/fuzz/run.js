// npm run fuzz [-- seconds [first seed [part of a name]]].
// Case n uses seed + n, so a failure repeats with `-- 1 <its seed>`.
const { isMainThread, parentPort, Worker, workerData } = require('node:worker_threads');
const { requireAll } = require('../support/folder');

/** No case needs a hundredth of this. */
const HANG_MS = 20_000;

async function fuzz({ seconds, firstSeed, name: wanted, progress }) {
  const { createRandom } = require('./random');
  // Each target makes one case and checks it. It returns true if the case got past the checksum or signature.
  const targets = requireAll(`${__dirname}/targets`)
    .flatMap(Object.entries)
    .filter(([name]) => name.includes(wanted));
  const samples = await require('./samples').loadSamples();
  const counts = new Map(targets.map(([name]) => [name, { cases: 0, inside: 0 }]));
  for (let seed = firstSeed, end = Date.now() + 1000 * seconds; Date.now() < end; seed++) {
    const [name, target] = targets[seed % targets.length];
    Atomics.store(progress, 0, seed);
    try {
      counts.get(name).inside += Number(await target(createRandom(seed), samples));
      counts.get(name).cases++;
    } catch (error) {
      throw new Error(`${name} fails with seed ${seed}: ${error.stack}`, { cause: error });
    }
  }
  parentPort.postMessage(counts);
}

/** The cases run on another thread, so that one that hangs can be named. */
function watch(seconds, firstSeed, name) {
  const progress = new Int32Array(new SharedArrayBuffer(4));
  const worker = new Worker(__filename, {
    workerData: { seconds, firstSeed, name, progress },
    resourceLimits: { maxOldGenerationSizeMb: 256 },
  });
  const fail = (message) => {
    console.error(message);
    process.exit(1);
  };
  let seen;
  setInterval(() => {
    if (seen === progress[0]) fail(`The case with seed ${seen} hangs.`);
    seen = progress[0];
  }, HANG_MS).unref();
  worker.on('error', ({ message }) => fail(message));
  worker.on('message', (counts) => {
    for (const [name, { cases, inside }] of counts) {
      console.log(`${name}: ${cases} cases, ${inside} past the checksum or signature`);
      if (inside === 0) fail('That target never got inside, so it proves nothing.');
    }
  });
}

if (isMainThread) {
  const [seconds = 600, firstSeed = Date.now() % 1e9] = process.argv.slice(2, 4).map(Number);
  console.log(`Fuzzing for ${seconds} s from seed ${firstSeed}`);
  watch(seconds, firstSeed, process.argv[4] ?? '');
} else {
  fuzz(workerData);
}
