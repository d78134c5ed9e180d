const assert = require('node:assert/strict');

const accepted = (records) => records.filter((record) => !record.reason);
const codes = (findings) => findings.map(({ code }) => code);
const reasons = (records) => codes(records.flatMap((record) => record.reason ?? []));
const timeless = (records) => records.map((record) => ({ ...record, receivedAt: null }));
const brief = (readings) => readings.map(({ obis, exact, unit }) => ({ obis, exact, unit }));

/** `stream` is a Buffer or a string. */
function feed(decoder, stream, size = stream.length) {
  const records = [];
  for (let at = 0; at < stream.length; at += size) records.push(...decoder.push(stream.slice(at, at + size)));
  return records;
}

/** The record has all that a corpus case expects, and perhaps more. */
function assertHolds(record, { meterId, time, values = {}, readings = [] }) {
  if (meterId) assert.equal(record.meterId, meterId);
  if (time) assert.equal(record.time, time);
  for (const [name, value] of Object.entries(values)) assert.equal(record.values[name], value, name);
  for (const expected of readings) {
    const isIt = (reading) => Object.entries(expected).every(([field, value]) => reading[field] === value);
    assert.ok(record.readings.some(isIt), JSON.stringify(expected));
  }
}

function flipped(bytes, at, bit = at % 8) {
  const copy = Buffer.from(bytes);
  copy[at] ^= 1 << bit;
  return copy;
}

/** The answer of an IEC 62056-21 meter that was asked. */
function readout(sets) {
  const block = Buffer.from(`${sets.join('\r\n')}\r\n!\r\n\x03`, 'latin1');
  return Buffer.concat([Buffer.from('/ABC5test\r\n\x02'), block, Buffer.of(block.reduce((xor, byte) => xor ^ byte))]);
}

/** 7E1 as a port set to 8N1 delivers it. */
const withParity = (bytes) => bytes.map((byte) => byte | (byte.toString(2).replaceAll('0', '').length % 2 ? 0x80 : 0));

function* damages(telegram) {
  for (let at = 0; at < telegram.length; at++) {
    yield [`bit flipped at ${at}`, flipped(telegram, at)];
    yield [`byte lost at ${at}`, Buffer.concat([telegram.subarray(0, at), telegram.subarray(at + 1)])];
    yield [`cut at ${at}`, telegram.subarray(0, at)];
  }
}

/**
 * Damages a telegram at every position, between two good copies of it. The damaged one must give no reading, unless
 * its neighbour happens to supply the very bytes that were lost, and must be reported at most twice.
 */
function assertSurvivesDamage(createDecoder, telegram) {
  const [good] = accepted(feed(createDecoder(), telegram));
  for (const [what, damaged] of damages(telegram)) {
    const stream = Buffer.concat([telegram, damaged, telegram]);
    const records = feed(createDecoder(), stream);
    let whole = 0;
    for (let at = -1; (at = stream.indexOf(telegram, at + 1)) >= 0;) whole++;
    // Two HDLC frames may share one flag, so losing one of two is no damage.
    const at = Number(/\d+/.exec(what));
    const isFlagPair = telegram[at] === 0x7e && (telegram[at - 1] === 0x7e || telegram[at + 1] === 0x7e);
    if (isFlagPair && accepted(records).length === 3) whole = 3;
    assert.equal(accepted(records).length, whole, what);
    for (const record of accepted(records)) assert.deepEqual(record.readings, good.readings, what);
    assert.ok(reasons(records).length <= 2, `${what}: ${reasons(records)}`);
    if (whole === 2 && damaged.length > 24) assert.ok(reasons(records).length > 0, `${what} went unreported`);
  }
}

module.exports = {
  accepted,
  codes,
  reasons,
  timeless,
  brief,
  feed,
  flipped,
  readout,
  withParity,
  damages,
  assertHolds,
  assertSurvivesDamage,
};
