const assert = require('node:assert/strict');
const { createIecDecoder } = require('../../../dist/lib');
const { simulateTic, ticFrame } = require('../../../dist/lib/sim/tic-meter');
const corpus = require('../../support/corpus');
const { accepted, withParity } = require('../../support/streams');
const { assertSameHoweverCut, assertWellFormed } = require('../checks');
const { mutate } = require('../random');

const TIME = Date.UTC(2026, 5, 1);
const CAPTURES = [
  ...['historic', 'standard'].map((mode) => simulateTic(1, 'solar-house', mode).next(undefined, TIME)),
  ...(corpus.isPresent ? corpus.json('tic').map(({ file }) => corpus.wire('tic', file)) : []),
];
const RECORDS = CAPTURES.map((wire) => accepted(createIecDecoder().push(wire))[0]);

module.exports = {
  'TIC stream'(random) {
    const { raw } = random.pick(RECORDS);
    const frame = random.pick([(bytes) => bytes, withParity])(Buffer.from(raw, 'latin1'));
    // Damage may open a P1 telegram, which then takes the next frame with it.
    const stream = Buffer.concat([mutate(frame, random), mutate(frame, random), frame, frame]);
    const records = accepted(assertSameHoweverCut(createIecDecoder, stream, random));
    if (!/\/[a-z]{3}[ -~]*\r?\n/i.test(stream.toString('ascii'))) assert.equal(records.at(-1).raw, raw);
    return records.length > 2;
  },

  'TIC behind its checksums'(random) {
    const { raw, details } = random.pick(RECORDS);
    const groups = raw
      .slice(1, -1)
      .split(/[\r\n]+/)
      .filter(Boolean)
      .map((line) => line.slice(0, -2));
    const lines = mutate(Buffer.from(groups.join('\n'), 'latin1'), random)
      .toString('latin1')
      .split('\n');
    const wire = ticFrame(
      details.mode,
      lines.map((line) => [line]),
    );
    const records = accepted(assertWellFormed(createIecDecoder({ timeZone: random.pick(['', '+01:00']) }).push(wire)));
    for (const { meterId, values } of records.filter(({ format }) => format === 'tic')) {
      assert.match(meterId, /^\d{12}$/);
      assert.ok(
        values.power === undefined && Object.values(values).every((value) => Number.isInteger(value) && value < 6e9),
      );
    }
    return records.length > 0;
  },
};
