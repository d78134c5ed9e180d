const assert = require('node:assert/strict');
const { createIecDecoder, createMbusDecoder } = require('../../dist/lib');
const { MeterGuards } = require('../../dist/lib/meters/guards/guards');
const corpus = require('../support/corpus');
const { assertHolds, feed, reasons } = require('../support/streams');

corpus.describeCorpus("the second round of users' reports", () => {
  for (const { id, file, node, payload, expect } of corpus.json('field-meters-2')) {
    it(`reads ${id} through the guards, however it is cut`, () => {
      const wire = corpus.wire('field-meters-2', file);
      // A radio frame has no start sequence, so it comes as one message.
      const isRadioFrame = file.endsWith('.hex') && wire[0] !== 0x68;
      for (const size of isRadioFrame ? [wire.length] : [1, 2, 3, 7, 32, 509, 10_000]) {
        const guards = new MeterGuards();
        const decoder = node === 'iec-parse' ? createIecDecoder() : createMbusDecoder();
        const decoded = feed(decoder, payload === 'string' ? wire.toString() : wire, size);
        const records = decoded.map((record) => guards.check(record, 0));
        assert.deepEqual([records.length, reasons(records)], [expect.records, []], `in pieces of ${size}`);
        assertHolds(records[0], expect.first);
        expect.first.subMeters?.forEach((subMeter, index) => assertHolds(records[0].subMeters[index], subMeter));
        for (const [name, value] of Object.entries(expect.never ?? {})) {
          const meters = records.flatMap((record) => [record, ...(record.subMeters ?? [])]);
          assert.ok(meters.every(({ values }) => values[name] !== value));
          assert.ok(records.at(-1).subMeters[0].values[name] > 0);
        }
      }
    });
  }
});
