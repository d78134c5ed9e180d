const assert = require('node:assert/strict');
const { createMbusDecoder, createSmlDecoder } = require('../../dist/lib');
const corpus = require('../support/corpus');
const { assertHolds, codes, feed, reasons } = require('../support/streams');

corpus.describeCorpus("meters from users' reports", () => {
  const cases = corpus.json('field-meters');
  const wireOf = (id) => corpus.wire('field-meters', `${id}.hex`);
  const decode = (ids, options) => createMbusDecoder(options).push(Buffer.concat(ids.map(wireOf)));

  for (const { id, file, node, payload, profile, timeZone, expect } of cases) {
    it(`reads ${id} at any chunk size`, () => {
      const wire = corpus.wire('field-meters', file);
      for (const size of [1, 2, 3, 7, 32, 509, 10_000]) {
        const decoder = node === 'sml-parse' ? createSmlDecoder() : createMbusDecoder({ profile, timeZone });
        const records = feed(decoder, payload === 'string' ? wire.toString() : wire, size);
        assert.deepEqual([records.length, reasons(records)], [expect.records, []], `in pieces of ${size}`);
        assertHolds(records[0], expect.first);
      }
    });
  }

  it('gives a short list the id last heard on its stream', () => {
    const records = decode(['kaifa-list-1', 'kaifa-list-3', 'kaifa-list-1']);
    assert.deepEqual(
      records.map(({ meterId }) => meterId),
      [null, '6970631400000233', '6970631400000233'],
    );
  });

  it("keeps an Aidon's clock on standard time, and gives it no offset without a zone", () => {
    const timeIn = (timeZone) => decode(['aidon-deviation-plus-60'], { timeZone })[0].time;
    assert.deepEqual([timeIn('Europe/Oslo'), timeIn('')], ['2019-06-12T18:00:00+01:00', '2019-06-12T18:00:00']);
  });

  it('needs no profile for a Kamstrup, and gives no impossible current under a wrong one', () => {
    const [{ values }] = decode(['kamstrup-centivolts']);
    assert.deepEqual([values.voltageL1, values.currentL1, values.power], [235.93, 1.39, 551]);
    const [wrong] = decode(['kamstrup-centivolts'], { profile: 'lg-e570' });
    assert.deepEqual(
      [wrong.values.currentL1, codes(wrong.warnings)],
      [undefined, ['scale-assumed', 'scale-implausible']],
    );
  });

  it('claims no proof for the Czech push, and finds it behind one that was cut anywhere', () => {
    const wire = wireOf('czech-xt211-bare');
    const [good] = decode(['czech-xt211-bare']);
    assert.deepEqual([good.proof, codes(good.warnings)], ['none', ['scale-assumed', 'no-integrity-check']]);
    for (let at = 0; at < wire.length; at++) {
      const records = createMbusDecoder().push(Buffer.concat([wire.subarray(0, at), wire]));
      assert.deepEqual(records.at(-1).values, good.values, `cut at ${at}`);
    }
  });
});
