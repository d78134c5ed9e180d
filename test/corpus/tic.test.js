const assert = require('node:assert/strict');
const { createIecDecoder, createMbusDecoder, createSmlDecoder } = require('../../dist/lib');
const { prepareDecoder } = require('../../dist/lib/meters/decoder');
const { MeterGuards } = require('../../dist/lib/meters/guards/guards');
const { parseSettings } = require('../../dist/lib/meters/settings');
const corpus = require('../support/corpus');
const { accepted, assertHolds, feed, reasons, timeless, withParity } = require('../support/streams');

corpus.describeCorpus('French meters', () => {
  for (const { id, file, mode, expect } of corpus.json('tic')) {
    const wire = corpus.wire('tic', file);
    const valuesIn = (records) => accepted(records).map(({ values }) => values);

    it(`reads ${id} however it is cut, and the guards let it pass`, () => {
      const whole = createIecDecoder().push(wire);
      const guards = new MeterGuards();
      const good = accepted(structuredClone(whole).map((record) => guards.check(record, 0)));
      assert.equal(good.length, expect.records);
      assertHolds(good[0], expect.first);
      for (const { format, details, proof, values, warnings } of good)
        assert.deepEqual(
          [format, details.mode, proof, values.power, warnings],
          ['tic', mode, 'checksum', undefined, []],
        );
      if (!id.endsWith('damaged')) assert.deepEqual(reasons(whole), []);
      for (const size of [1, 2, 7, 32, 509])
        assert.deepEqual(timeless(feed(createIecDecoder(), wire, size)), timeless(whole), `in pieces of ${size}`);
    });

    it(`reads ${id} with parity bits, as text, as hex and as base64`, () => {
      const expected = valuesIn(createIecDecoder().push(wire));
      for (const form of [withParity(wire), wire.toString('latin1'), wire.toString('hex'), wire.toString('base64')])
        for (const size of [64, 100_000]) assert.deepEqual(valuesIn(feed(createIecDecoder(), form, size)), expected);
    });

    it(`reads a frame of ${id} that was pasted without its control characters`, () => {
      const [{ raw, values }] = accepted(createIecDecoder().push(wire));
      const lines = raw.slice(1, -1).split(/[\r\n]+/);
      const paste = lines
        .map((line) => line.trimEnd())
        .join('\n')
        .trim();
      const records = prepareDecoder('iec-parse', parseSettings({}))().pushPaste(`${paste}\n\n${paste}`);
      assert.deepEqual([valuesIn(records), reasons(records)], [[values, values], []]);
    });

    it(`sends the owner of ${id} from the other nodes to iec-parse`, () => {
      for (const create of [createSmlDecoder, createMbusDecoder])
        assert.equal(reasons(create().push(Buffer.concat([wire, wire])))[0], 'meter-speaks-tic');
    });
  }
});
