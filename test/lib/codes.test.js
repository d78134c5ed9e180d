// Holds the source, the list in the docs and the tests to the same codes.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');

const ROOT = path.join(__dirname, '../..');
const readAll = (folder, pattern) =>
  fs
    .readdirSync(path.join(ROOT, folder), { recursive: true })
    .filter((file) => pattern.test(file) && !/wording|codes\.test/.test(file))
    .map((file) => fs.readFileSync(path.join(ROOT, folder, file), 'utf8'))
    .join('\n');

const source = readAll('lib', /\.ts$/) + readAll('nodes', /(?<!(?:client|editor).*)\.ts$/);
const rows = fs.readFileSync(path.join(ROOT, 'docs/codes.md'), 'utf8').match(/^\| `[^|]*/gm);
const listed = new Set(['limit-exceeded', ...rows.join().match(/(?<=`)[a-z][a-z0-9-]+(?=`)/g)]);

// Codes are made in too many ways to find them by their use, so every text that looks like one must be accounted for.
const NO_CODES = new Set(`XXX`.split(/\s+/));

describe('the list of codes', () => {
  it('has every code that the source gives', () => {
    const found = new Set(
      source.match(/(?<=(?<!from |import\(|require\(|load\()')[a-z][a-z0-9]*(?:-[a-z0-9]+)+(?=')/g),
    );
    assert.deepEqual([...found].filter((text) => !listed.has(text) && !NO_CODES.has(text)).sort(), []);
    assert.deepEqual(
      [...NO_CODES].filter((text) => !found.has(text)),
      [],
    );
    const single = source.match(/(?<=(?:Error\(\s*|\bcode: )')[a-z]+(?=')/g);
    assert.deepEqual(
      single.filter((code) => !listed.has(code)),
      [],
    );
  });

  it('has no code that the source does not give', () => {
    // Those of Chargy JSON are put together from the name of the field.
    const isGiven = (code) => source.includes(`'${code.replace(/-mismatch$/, '')}`);
    assert.deepEqual(
      [...listed].filter((code) => !isGiven(code)),
      [],
    );
  });

  it('has no code that is named in no test', () => {
    const tests = readAll('test', /(?:\.test|hostile)\.js$/);
    assert.deepEqual(
      [...listed].filter((code) => !new RegExp(`(?<![\\w-])${code}(?![\\w-])`).test(tests)),
      [],
    );
  });
});
