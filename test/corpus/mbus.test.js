const assert = require('node:assert/strict');
const { createMbusDecoder } = require('../../dist/lib');
const corpus = require('../support/corpus');
const { accepted, assertSurvivesDamage, brief, codes, feed, reasons, timeless } = require('../support/streams');

corpus.describeCorpus('M-Bus, HDLC and OMS', () => {
  const cases = corpus.json('mbus');
  const decode = ({ file, key, authKey }, options, size) =>
    feed(createMbusDecoder({ key, authKey, ...options }), corpus.wire('mbus', file), size);
  const named = (id) => cases.find((entry) => entry.id === id);

  for (const entry of cases) {
    const { id, key, authKey, link, expect } = entry;
    const isReadable = expect.first.readings.length > 0;

    it(`reads ${id} at any chunk size`, () => {
      const records = decode(entry);
      const telegrams = records.filter(({ reason }) => reason?.code !== 'missing-segment');
      assert.equal(telegrams.length, expect.telegrams);
      assert.deepEqual(reasons(telegrams), isReadable ? [] : telegrams.map(() => 'missing-key'));
      const [{ details, proof, time, meterId, readings }] = telegrams;
      const { first } = expect;
      assert.deepEqual(brief(readings), first.readings);
      assert.deepEqual(
        [details.link, details.systemTitle ?? null, details.frameCounter ?? null, time, meterId],
        [link, first.systemTitle ?? null, first.frameCounter ?? null, first.time ?? null, first.meterId ?? null],
      );
      assert.equal(proof, first.authenticated ? 'tag' : key ? 'decrypted' : isReadable ? 'checksum' : 'none');
      assert.deepEqual(JSON.parse(JSON.stringify(records)), records);
      for (const size of [1, 3, 32]) assert.deepEqual(timeless(decode(entry, {}, size)), timeless(records));
    });

    if (key) {
      it(`names a wrong key for ${id}`, () => {
        const records = decode(entry, { key: 'ab'.repeat(16) });
        assert.deepEqual(reasons(records), Array(expect.telegrams).fill('wrong-key'));
      });
    }

    if (isReadable && (link !== 'raw' || authKey)) {
      it(`survives damage at every position of ${id}`, () => {
        const telegram = Buffer.from(accepted(decode(entry))[0].raw, 'hex');
        assertSurvivesDamage(() => createMbusDecoder({ key, authKey }), telegram);
      });
    }

    if (isReadable) {
      it(`takes joining in the middle of ${id} as no error`, () => {
        const telegram = Buffer.from(accepted(decode(entry))[0].raw, 'hex');
        for (let at = 1; at < telegram.length; at++) {
          const records = feed(createMbusDecoder({ key, authKey }), Buffer.concat([telegram.subarray(at), telegram]));
          assert.deepEqual(reasons(records), [], `at ${at}`);
          assert.ok(records.length > 0, `at ${at}`);
        }
      });
    }
  }

  it('names 7 data bits once, also where the last frame is short', () => {
    const { file, key } = named('noe-kaifa-ma309-example');
    const stream = Buffer.concat(Array(40).fill(corpus.wire('mbus', file).map((byte) => byte & 0x7f)));
    assert.deepEqual(reasons(createMbusDecoder({ key }).push(stream)), ['seven-data-bits']);
  });

  it('rejects a telegram whose tag fails, and points at the authentication key', () => {
    const [{ reason, readings }] = decode(named('lg-e450-authenticated'), { authKey: '00'.repeat(16) });
    assert.equal(reason.code, 'tag-failed');
    assert.deepEqual(readings, []);
  });

  it('keeps readings out of values until the list names its maker, or a profile is picked', () => {
    const [raw] = decode(named('lg-e450-authenticated'));
    assert.deepEqual([raw.values, codes(raw.warnings)], [{}, ['scale-unknown']]);
    // This maker's meters agree on the scale of energy, but not on that of current.
    const [{ values: some }] = decode(named('swiss-lg-e360-plain'));
    assert.deepEqual([some.energyImport, some.voltageL1, some.currentL1], [21956, 235.7, undefined]);
    assert.equal(decode(named('kamstrup-omnipower-authenticated'))[0].values.energyImport, undefined);
    const [{ values, warnings }] = decode(named('swiss-lg-e360-plain'), { profile: 'lg-e360' });
    assert.deepEqual([values.voltageL1, values.currentL1, values.power, values.energyImport], [235.7, 0.06, 11, 21956]);
    assert.deepEqual(codes(warnings), ['scale-assumed']);
  });

  it('gives power as import less export, in watts', () => {
    assert.equal(decode(named('noe-sagemcom-t210d'))[0].values.power, -2088);
    assert.equal(decode(named('steiermark-sagemcom-t210dr'))[0].values.power, 8);
    assert.equal(decode(named('luxembourg-smarty'))[0].values.energyImport, 6695);
  });

  it('supplies a missing offset from the time zone, and overrules a stated one that contradicts it', () => {
    const timeOf = (id, timeZone) => decode(named(id), { timeZone })[0].time;
    assert.equal(timeOf('wien-layout-lg-e450-stream', 'Europe/Vienna'), '2024-08-21T10:07:10+02:00');
    assert.equal(timeOf('aidon-plain', '+01:00'), '2019-12-16T07:59:40+01:00');
    assert.equal(timeOf('wien-iskra-am550', 'Asia/Tokyo'), '2021-01-27T16:11:45+09:00');
    assert.equal(timeOf('noe-sagemcom-t210d', '+01:00'), '2023-06-09T08:57:55+02:00');
  });

  it('answers an AMIS meter three times, with or without the key', () => {
    for (const options of [{}, { key: null }]) {
      const replies = [];
      decode(named('ooe-amis-handshake-stream'), { ...options, onReply: (bytes) => replies.push(...bytes) });
      assert.deepEqual(replies, [0xe5, 0xe5, 0xe5]);
    }
  });
});
