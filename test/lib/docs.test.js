const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');

const ROOT = path.join(__dirname, '../..');
const read = (file) => fs.readFileSync(path.join(ROOT, file), 'utf8');
const filesIn = (folder, pattern) =>
  fs
    .readdirSync(path.join(ROOT, folder), { recursive: true })
    .filter((file) => pattern.test(file))
    .map((file) => path.join(folder, file));

describe('docs and texts', () => {
  it('list every code that the source gives', () => {
    const source = [...filesIn('lib', /\.ts$/), ...filesIn('nodes', /\.ts$/)].map(read).join('\n');
    const codes = [...source.matchAll(/(?:(?:Error|\.fail|\.warn)\(\s*|\bcode: )'([a-z][a-z0-9-]+)',/g)].map(
      ([, code]) => code,
    );
    const docs = filesIn('docs', /\.md$/).map(read).join('\n');
    assert.ok(codes.length > 100);
    assert.deepEqual(
      codes.filter((code) => !docs.includes(`\`${code}\``)),
      [],
    );
  });

  it('have every text in German too', () => {
    const keysOf = (value) =>
      typeof value === 'string'
        ? ['']
        : Object.entries(value).flatMap(([key, inner]) => keysOf(inner).map((rest) => `${key}.${rest}`));
    for (const file of filesIn('nodes', /en-US.*\.json$/)) {
      assert.deepEqual(keysOf(JSON.parse(read(file.replace('en-US', 'de')))), keysOf(JSON.parse(read(file))), file);
    }
  });
});
