const assert = require('node:assert/strict');
const { accepted, codes, timeless } = require('../support/streams');

function assertWellFormed(records) {
  assert.deepEqual(JSON.parse(JSON.stringify(records)), records);
  for (const { id, reason, values, readings, proof, warnings } of records) {
    assert.match(id, /^[0-9a-f]{64}$/);
    if (reason) assert.deepEqual(values, {});
    else if (proof === 'none') assert.ok(codes(warnings).includes('no-integrity-check'));
    for (const { exact } of readings) assert.match(exact, /^-?(0|[1-9]\d*)(\.\d+)?$/);
  }
  return records;
}

function assertSameHoweverCut(createDecoder, stream, { below, pick }) {
  const whole = assertWellFormed(createDecoder().push(stream));
  const [decoder, pieces, longest] = [createDecoder(), [], pick([1, 5, 300])];
  for (let at = 0; at < stream.length;) pieces.push(...decoder.push(stream.subarray(at, (at += 1 + below(longest)))));
  // Between telegrams, a long run of hex digits is taken for a dump if it comes by itself. That changes only complaints.
  const compared = /^[\da-fhx\s,:.-]{32}|[\da-fhx\s,:.-]{64}/i.test(stream.toString('latin1'))
    ? accepted
    : (records) => records;
  assert.deepEqual(timeless(compared(pieces)), timeless(compared(whole)));
  return whole;
}

module.exports = { assertSameHoweverCut, assertWellFormed };
