// npm run fuzz [-- seconds [first seed [part of a name]]].
// Case n of a target uses seed + n, so a failure repeats with `-- 1 <its seed>`.
const { isMainThread, parentPort, Worker, workerData } = require('node:worker_threads');
const { requireAll } = require('../support/folder');

/** No case needs a hundredth of this. */
const HANG_MS = 20_000;
const FEWEST_CASES = 20;

async function fuzz({ seconds, firstSeed, name: wanted, progress }) {
  const { createRandom } = require('./random');
  // Each target makes one case and checks it. It returns true if the case got past the checksum or signature.
  const targets = requireAll(`${__dirname}/targets`)
    .flatMap(Object.entries)
    .filter(([name]) => name.includes(wanted));
  const samples = await require('./samples').loadSamples();
  const counts = new Map(targets.map(([name]) => [name, { cases: 0, inside: 0 }]));
  // Each target gets the same time, so that a slow one takes no cases from the others.
  for (const [name, target] of targets) {
    const count = counts.get(name);
    const end = Date.now() + (1000 * seconds) / targets.length;
    for (; Date.now() < end || count.cases < FEWEST_CASES; count.cases++) {
      const seed = firstSeed + count.cases;
      Atomics.store(progress, 0, seed);
      Atomics.add(progress, 1, 1);
      try {
        count.inside += Number(await target(createRandom(seed), samples));
      } catch (error) {
        throw new Error(`${name} fails with seed ${seed}: ${error.stack}`, { cause: error });
      }
    }
  }
  parentPort.postMessage(counts);
}

/** The cases run on another thread, so that one that hangs can be named. */
function watch(seconds, firstSeed, name) {
  // The present seed, and the number of cases so far.
  const progress = new Int32Array(new SharedArrayBuffer(8));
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
    if (seen === progress[1]) fail(`A case with seed ${progress[0]} hangs.`);
    seen = progress[1];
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
