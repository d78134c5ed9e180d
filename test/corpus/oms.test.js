const assert = require('node:assert/strict');
const { createMbusDecoder } = require('../../dist/lib');
const corpus = require('../support/corpus');
const { hex } = require('../support/links');
const { accepted, assertSurvivesDamage, feed, flipped, reasons, timeless } = require('../support/streams');

const WRONG_KEY = 'ab'.repeat(16);
const STREAMS = ['im871a', 'long-frame'];
/** Its device type is 08, an allocator, whatever its source calls it. */
const MEDIA = { 'techem-mode7-no-key': 'other' };

const isNear = (value, expected) => Math.abs(value - expected) <= 1e-6 * Math.abs(expected);

corpus.describeCorpus('wireless and wired M-Bus', () => {
  const cases = corpus.json('oms');
  const named = (id) => cases.find((entry) => entry.id === id);
  const linesOf = ({ file }) => corpus.read('oms', file).toString().trim().split('\n');
  const messagesOf = (entry) =>
    linesOf(entry).map((line) => (entry.framing === 'rtl-wmbus' ? Buffer.from(line) : hex(line)));

  function decode(entry, options = {}, messages = messagesOf(entry)) {
    const decoder = createMbusDecoder({ key: entry.key, ...options });
    return messages.flatMap((message) => decoder.push(message));
  }

  for (const entry of cases) {
    const { id, key, framing, security, medium, expect } = entry;
    const hasTotals = Object.keys(expect.totals).length > 0;

    it(`reads ${id}`, () => {
      const records = decode(entry, { meterIds: [expect.meterId] });
      const last = records.at(-1);
      assert.deepEqual([last.meterId, last.medium], [expect.meterId, MEDIA[id] ?? medium]);
      const totals = Object.assign({}, ...records.map(({ values }) => values));
      for (const [name, value] of Object.entries(expect.totals))
        assert.ok(isNear(totals[name], value), `${name}: ${totals[name]}`);
      for (const [name, never] of Object.entries(expect.never ?? {})) {
        const given = records.flatMap(({ values }) => values[name] ?? []);
        assert.deepEqual(
          given.filter((value) => never === 'any' || never.some((bad) => isNear(value, bad))),
          [],
          name,
        );
      }
      for (const { proof } of accepted(records)) {
        assert.equal(proof === 'tag', expect.authenticated);
        assert.equal(['tag', 'decrypted'].includes(proof), Boolean(key));
      }
      assert.deepEqual(JSON.parse(JSON.stringify(records)), records);
    });

    it(`reads ${id} the same as text, as a whole file, and again from its evidence`, () => {
      const records = timeless(decode(entry));
      const file = corpus.read('oms', entry.file);
      for (const messages of [linesOf(entry), [file.toString()]])
        assert.deepEqual(timeless(decode(entry, {}, messages)), records);
      const again = decode(
        entry,
        {},
        records.map(({ raw }) => raw),
      );
      assert.deepEqual(
        again.map(({ readings }) => readings),
        records.map(({ readings }) => readings),
      );
    });

    if (key) {
      it(`gives no reading of ${id} with a wrong key or none`, () => {
        const count = linesOf(entry).length;
        assert.deepEqual(reasons(decode(entry, { key: WRONG_KEY })), Array(count).fill('wrong-key'));
        assert.deepEqual(reasons(decode(entry, { key: null })), Array(count).fill('missing-key'));
      });
    } else if (entry.link === 'wireless' && hasTotals) {
      it(`takes ${id} for a downgrade once a key is set`, () => {
        assert.deepEqual(reasons(decode(entry, { key: WRONG_KEY })), ['downgrade']);
      });
    }

    if (STREAMS.includes(framing) || framing === 'rtl-wmbus') {
      it(`reads ${id} however it is cut`, () => {
        const stream = framing === 'rtl-wmbus' ? corpus.read('oms', entry.file) : corpus.wire('oms', entry.file);
        for (const size of [1, 2, 3, 7, 32, 4096])
          assert.deepEqual(
            timeless(feed(createMbusDecoder({ key }), stream, size)),
            timeless(decode(entry)),
            `${size}`,
          );
      });
    }

    if (STREAMS.includes(framing)) {
      it(`survives damage at every position of ${id}`, () => {
        assertSurvivesDamage(() => createMbusDecoder({ key }), hex(accepted(decode(entry))[0].raw));
      });
    }

    if (framing.startsWith('format-') || (security === 'ell-ctr' && framing === 'no-crc')) {
      it(`gives no other reading of ${id} after any changed bit`, () => {
        const [frame] = messagesOf(entry);
        const [good] = decode(entry, {}, [frame]);
        for (let bit = 0; bit < 8 * frame.length; bit++) {
          for (const { readings, proof } of accepted(decode(entry, {}, [flipped(frame, bit >> 3, bit & 7)]))) {
            // With its CRC failing, a plain frame of format B may pass for one without CRCs, which claims nothing.
            if (proof !== 'none') assert.deepEqual(readings, good.readings, `bit ${bit}`);
          }
        }
      });
    }

    if (security === 'mode-7' && key && framing === 'no-crc') {
      it(`refuses any changed byte under the MAC of ${id}`, () => {
        const [frame] = messagesOf(entry);
        for (let at = frame.indexOf(hex('900f002c25')) + 4; at < frame.length; at++) {
          for (let bit = 0; bit < 8; bit++) {
            const records = decode(entry, {}, [flipped(frame, at, bit)]);
            assert.deepEqual([records.length, accepted(records)], [1, []], `byte ${at}, bit ${bit}`);
          }
        }
      });
    }
  }

  it('passes over the neighbours, and waits for a full frame', () => {
    const records = decode(named('omnipower-im871a-neighbours'), { meterIds: '32666857' });
    assert.deepEqual(
      records.map(({ reason }) => reason?.code),
      ['awaiting-full-frame', 'awaiting-full-frame', undefined, undefined],
    );
  });

  it("finds a meter by its adapter's id too, and names the meter", () => {
    const [{ meterId, details }] = decode(named('ebz-dd3-adapter-mode7'), { meterIds: [5064] });
    assert.deepEqual([meterId, details.adapterId, details.maker], ['01135263', '00005064', 'EBZ']);
  });

  it("does not blame the key for a maker's own format", () => {
    assert.deepEqual(reasons(decode(named('apator162-maker-data'))), ['oms-malformed']);
  });

  it('keeps the total of a readout in three frames, whichever of them are lost or repeated', () => {
    const entry = named('wired-schneider-three-frames');
    const frames = messagesOf(entry);
    for (const order of ['012012', '0122', '01212', '0122012', '12012', '1212012', '00102', '2', '222012']) {
      const records = decode(
        entry,
        {},
        [...order].map((index) => frames[index]),
      );
      const totals = records.map(({ values }) => values.energyImport);
      assert.deepEqual(
        totals,
        [...order].map((index) => (index === '0' ? 33385482 : undefined)),
        order,
      );
    }
  });

  it("gives the standard's example with its clock", () => {
    const [{ time, readings }] = decode(named('oms-gas-mode7-format-a'), { timeZone: 'Europe/Berlin' });
    assert.equal(time, '2008-05-31T23:50:00+02:00');
    assert.deepEqual(readings[0], {
      obis: '7-0:3.1.0*255',
      name: 'volume',
      exact: '28504.27',
      value: 28504.27,
      unit: 'm³',
    });
  });
});
