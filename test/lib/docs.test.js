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
  it('link only to pages and headings that exist', () => {
    const anchorsOf = (file) =>
      [...read(file).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
        title
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      );
    for (const file of ['README.md', 'CONTRIBUTING.md', ...filesIn('docs', /\.md$/)]) {
      for (const [link, page, anchor] of read(file).matchAll(/\]\((?!http)([^)#]*)(?:#([^)]*))?\)/g)) {
        const target = page ? path.join(path.dirname(file), page) : file;
        assert.ok(
          fs.existsSync(path.join(ROOT, target)) && (!anchor || anchorsOf(target).includes(anchor)),
          `${file}: ${link}`,
        );
      }
    }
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
