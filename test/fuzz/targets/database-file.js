// Whatever an SQLite file holds, each use of it ends in an answer or an error, and the process lives.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { verifyCharges } = require('../../../dist/lib');
const { Database } = require('../../../dist/lib/store/database');
const { usesOf } = require('../../support/databases');
const { reading } = require('../../support/readings');
const { signer, step } = require('../../support/signing');

const QUERIES = ['meters', 'series', 'consumption', 'charges', 'records', 'rejected'];

let sound;

async function inFile(bytes, work) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'meterproof-'));
  const file = path.join(folder, 'fuzz.sqlite');
  fs.writeFileSync(file, bytes);
  const database = Database.acquire({ kind: 'sqlite', path: file });
  try {
    await work(usesOf(database), database).finally(() => database.release().catch(() => undefined));
    return fs.readFileSync(file);
  } finally {
    fs.rmSync(folder, { recursive: true });
  }
}

async function fill({ store }, { archive }) {
  const charges = verifyCharges([step(1, 'B', 1), step(2, 'E', 2)], { publicKey: signer.publicKey });
  await store([
    ...charges,
    ...Array.from({ length: 60 }, (_, at) => reading('A', 7 * at, { power: at, energyImport: 9 * at })),
  ]);
  await archive.settle();
}

function damage(random, original) {
  const bytes = Buffer.from(original);
  for (let count = 1 + random.below(12); count > 0; count--) {
    // Most of a small file is unused, and zero.
    let at = random.below(bytes.length);
    while (bytes[at] === 0) at = random.below(bytes.length);
    if (random.below(30) === 0) bytes.fill(random.below(256), at, Math.min(bytes.length, at + 512));
    else bytes[at] ^= 1 << random.pick([7, 7, random.below(8)]);
  }
  return random.below(30) === 0 ? bytes.subarray(0, random.below(bytes.length)) : bytes;
}

async function useDamagedFile(random) {
  sound ??= await inFile('', fill);
  let answers = 0;
  await inFile(damage(random, sound), async ({ ask, store }) => {
    const uses = [
      ...QUERIES.map((query) => ask({ query })),
      store([step(3, 'B', 2), reading('A', 500, { energyImport: 600 })]),
    ];
    for (const { status, reason } of await Promise.allSettled(uses)) {
      if (status === 'fulfilled') answers++;
      else assert.ok(reason instanceof Error, String(reason));
    }
  });
  return answers > 0;
}

module.exports = { 'database file': useDamagedFile };
