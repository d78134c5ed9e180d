const assert = require('node:assert/strict');
const { existsSync, readFileSync } = require('node:fs');
const path = require('node:path');

const ROOT = process.env.METERPROOF_CORPUS ?? path.resolve(__dirname, '../../../shared/corpus');
const isPresent = existsSync(ROOT);

const read = (folder, file) => readFileSync(path.join(ROOT, folder, file));
const json = (folder, file = 'cases.json') => JSON.parse(read(folder, file));

/** A capture's bytes, whether it is stored as they are or as hex. */
function wire(folder, file) {
  const bytes = read(folder, file);
  return file.endsWith('.hex') ? Buffer.from(bytes.toString().replace(/\s/g, ''), 'hex') : bytes;
}

/** Like describe, for tests on real meter data. Without the corpus they are left out, which in CI is a failure. */
function describeCorpus(title, body) {
  if (isPresent) return describe(`corpus: ${title}`, body);
  if (process.env.CI) return it(`corpus: ${title}`, () => assert.fail(`The corpus is missing at ${ROOT}.`));
  console.log(`Left out, as there is no corpus at ${ROOT}: ${title}`);
  return it.skip(`corpus: ${title}`);
}

module.exports = { isPresent, read, json, wire, describeCorpus };
