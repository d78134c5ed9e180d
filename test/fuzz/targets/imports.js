// Damaged history files and price documents are refused with a code, or give sound series.
const assert = require('node:assert/strict');
const { DataError } = require('../../../dist/lib/core/findings');
const { summariseImport } = require('../../../dist/lib/store/import-summary');
const corpus = require('../../support/corpus');
const { WRITERS, makeQuarters, read } = require('../../support/imports');
const { mutate } = require('../random');

const CELLS = [
  '',
  '"',
  '#',
  '0',
  '-1',
  '1e99',
  '1.234',
  '24:00',
  '02:30',
  '31.03.2024',
  '01/02/03',
  'kWh',
  'm³',
  'W',
  ';',
  '\n',
  'null',
  '[]',
  '{}',
];
const SETTINGS = [
  {},
  {},
  { unit: 'kWh' },
  { unit: 'W', kind: 'amounts-until' },
  { column: 'grid_import', unit: 'Wh' },
  { kind: 'amounts-from', timeZone: 'UTC' },
];
const RATES = {
  rates: [0, 1].map((hour) => ({ start: `2026-01-01T0${hour}:00Z`, end: `2026-01-01T0${hour + 1}:00Z`, value: 0.25 })),
};

const corpusFiles = (folder) =>
  corpus.isPresent ? corpus.json(folder).map(({ file }) => corpus.read(folder, file)) : [];

/** Changes bytes, or whole cells and lines, which gets further into a reader. */
function damage(bytes, random) {
  if (random.below(2)) return mutate(bytes, random);
  const parts = bytes.toString().split(random.pick([/(?=\n)/, /([;,\n"<>])/]));
  for (let left = 1 + random.below(3); left > 0; left--)
    parts[random.below(parts.length)] = random.pick(random.below(2) ? parts : CELLS);
  return Buffer.from(parts.join(''));
}

async function attempt(bytes, random) {
  try {
    const found = await read(damage(bytes, random), random.pick(SETTINGS));
    const summary = await summariseImport(found);
    assert.deepEqual(JSON.parse(JSON.stringify(summary)), summary);
    return found;
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    return undefined;
  }
}

module.exports = {
  async 'imported history'(random) {
    const amounts = Array.from({ length: 2 + random.below(30) }, () => random.below(3000));
    const quarters = makeQuarters(random.pick([Date.UTC(2024, 2, 30, 23), Date.UTC(2024, 9, 26, 23)]), amounts);
    const written = Buffer.from(random.pick(Object.values(WRITERS))(quarters).join('\n'));
    const found = await attempt(random.pick([written, random.pick(corpusFiles('history')) ?? written]), random);
    for (const { kind, starts, ends, values } of found?.meters?.flatMap(({ series }) => series) ?? []) {
      for (const [index, value] of values.entries()) {
        assert.ok(value >= 0 && Number.isFinite(value));
        assert.ok(kind === 'totals' ? ends[index] === starts[index] : ends[index] > starts[index]);
        assert.ok(index === 0 || (starts[index] >= ends[index - 1] && starts[index] > starts[index - 1]));
      }
    }
    return found !== undefined;
  },

  async 'imported prices'(random) {
    const found = await attempt(random.pick([Buffer.from(JSON.stringify(RATES)), ...corpusFiles('prices')]), random);
    for (const [index, { start, end, price }] of (found?.prices ?? []).entries()) {
      assert.match(price, /^-?(0|[1-9]\d*)(\.\d+)?$/);
      assert.ok(end > start && start >= (found.prices[index - 1]?.end ?? 0));
    }
    return found !== undefined;
  },
};
