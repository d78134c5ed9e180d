const assert = require('node:assert/strict');
const { createRecord } = require('../../../dist/lib/core/record');
const { MeterGuards } = require('../../../dist/lib/meters/guards/guards');
const { codes } = require('../../support/streams');

const [SECOND, HOUR] = [1000, 3_600_000];

function recordOf({ total, values = { energyImport: total }, details = { link: 'mbus' }, ...fields }) {
  const record = createRecord({ id: '', raw: '', format: 'dlms', meterId: 'A', proof: 'decrypted', details, values });
  return Object.assign(record, fields);
}

/** Telegrams five seconds apart, unless one says `at`. A number is a total. */
function verdicts(telegrams, common = {}, options = {}) {
  const guards = new MeterGuards(options);
  return telegrams
    .map((telegram, index) => {
      const { at = 5 * SECOND * index, ...fields } = typeof telegram === 'number' ? { total: telegram } : telegram;
      const { reason, warnings, values } = guards.check(recordOf({ ...common, ...fields }), at);
      if (reason) assert.deepEqual(values, {});
      return reason?.code ?? codes(warnings)[0] ?? 'ok';
    })
    .join(' ')
    .replaceAll('implausible-total', 'no');
}

describe('the guards', () => {
  it('refuse a total that falls or leaps, and go on with the next good one', () => {
    assert.equal(verdicts([12937, 78473, 12938, 12000, 12938, 1e9, 12939]), 'ok no ok no ok no ok');
    assert.equal(verdicts([5e70, 12937]), 'no ok');
  });

  it('believe a new level once three telegrams in a row agree', () => {
    assert.equal(verdicts([5e6, 10, 11, 12, 13, 5e6]), 'ok no no ok ok no');
    assert.equal(verdicts([5e6, 10, 11, 5e6, 12, 9e6, 13]), 'ok no no ok no no no');
  });

  it('allow for the time gone by, on our clock or on that of the meter', () => {
    assert.equal(verdicts([0, { total: 2e6, at: HOUR }]), 'ok ok');
    const recorded = (total, hour) => ({ total, at: 0, time: `2026-06-01T0${hour}:00:00` });
    assert.equal(verdicts([recorded(0, 1), recorded(2e6, 2), recorded(4e6, 2)]), 'ok ok no');
  });

  it('let no damaged clock excuse a leap', () => {
    const stamped = (total, time) => ({ total, time: `20${time}` });
    const [first, second] = [stamped(5000, '26-06-01T00:00:00'), stamped(5001, '26-06-01T00:00:05')];
    assert.equal(verdicts([first, stamped(2 ** 24, '27-06-01T00:00:05')]), 'ok no');
    assert.equal(verdicts([first, second, stamped(2 ** 18, '26-06-01T04:00:10')]), 'ok ok no');
    assert.equal(
      verdicts([stamped(5000, '25-06-01T00:00:00'), second, stamped(2 ** 24, '27-06-01T00:00:10')]),
      'ok ok no',
    );
  });

  it('make no second meter of a damaged id, but believe one that comes again or has totals of its own', () => {
    for (const line of [{ details: { systemTitle: 'T' } }, { format: 'iec', details: { ident: 'ABC5' } }]) {
      const named = (...pairs) =>
        verdicts(
          pairs.map(([meterId, total]) => ({ meterId, total })),
          line,
        );
      assert.equal(named(['A1', 5000], ['A3', 5001], ['A1', 5002]), 'ok implausible-id ok');
      assert.equal(named(['A3', 5000], ['A1', 5001], ['A1', 5002]), 'ok implausible-id ok');
      assert.equal(named(['A1', 5000], ['A2', 6000], ['A1', 5001], ['A3', 0]), 'ok ok ok ok');
      assert.equal(named(['A1', 5000], ['A000', undefined]), 'ok implausible-id');
      const gas = (meterId) => ({ total: 1, subMeters: [{ meterId, time: null, values: { volume: 500 } }] });
      assert.equal(verdicts(['G1', 'G3', 'G1'].map(gas), line), 'ok value-withheld ok');
    }
    assert.equal(verdicts([{ meterId: 'A1' }, { meterId: 'A3' }], { format: 'oms', total: 5000 }), 'ok ok');
  });

  it('withhold a momentary value that no connection can have, unless a CRC guards it', () => {
    const checked = (link) =>
      new MeterGuards().check(
        recordOf({
          values: { energyImport: 1e9, power: -(2 ** 30), voltageL1: 2e35, currentL1: 63 },
          details: { link },
        }),
        0,
      );
    assert.deepEqual(checked('mbus').values, { energyImport: 1e9, currentL1: 63 });
    assert.deepEqual(codes(checked('mbus').warnings), ['value-withheld', 'value-withheld']);
    assert.equal(checked('hdlc').values.power, -(2 ** 30));
  });

  it('leave totals alone that a CRC or a tag guards', () => {
    for (const guarded of [
      { format: 'sml', details: {} },
      { details: { link: 'hdlc' } },
      { details: { link: 'raw', layout: 'dsmr' } },
      { format: 'dsmr', details: { checksum: 'crc' } },
      { proof: 'tag' },
    ]) {
      assert.equal(verdicts([5000, 10, 1e9], guarded), 'ok ok ok');
    }
    assert.equal(verdicts([5000, 10], { format: 'iec', details: { checksum: 'bcc' } }), 'ok no');
  });

  it('follow volume and heat', () => {
    for (const name of ['volume', 'heatEnergy']) {
      const telegrams = [100, 101, 1e7, 99, 102].map((value) => ({ values: { [name]: value } }));
      assert.equal(verdicts(telegrams, { format: 'oms' }), 'ok ok no no ok');
    }
  });

  it('let water flow back by litres, but neither by more nor gas at all', () => {
    const telegrams = [296.789, 296.78, 296.5, 296.79].map((volume) => ({ values: { volume } }));
    assert.equal(verdicts(telegrams, { format: 'oms', medium: 'water' }), 'ok ok no ok');
    assert.equal(verdicts(telegrams, { format: 'oms', medium: 'gas' }), 'ok no no ok');
  });

  it('keep meters apart by id, else system title, else source', () => {
    for (const named of [
      (meterId) => ({ meterId }),
      (systemTitle) => ({ meterId: null, details: { systemTitle } }),
      (source) => ({ meterId: null, source }),
    ]) {
      const telegrams = [9e6, 5, 9e6, 4].map((total, index) => ({ total, ...named('AB'[index % 2]) }));
      assert.equal(verdicts(telegrams), 'ok ok ok no');
    }
  });

  const tagged = (frameCounter, total) => ({ proof: 'tag', total, details: { frameCounter } });

  it('refuse each replay under a tag, however many come', () => {
    const old = [1, 2, 3, 4].map((counter) => tagged(counter, counter));
    assert.equal(verdicts([tagged(9, 9), ...old, tagged(10, 9)]), `ok ${'replayed '.repeat(4)}ok`);
  });

  it('see a replay in registers whose scale is unknown', () => {
    const raw = (counter, value) => ({
      ...tagged(counter),
      values: {},
      readings: [{ obis: '1-1:1.8.0*255', value, unit: null }],
    });
    assert.equal(verdicts([raw(9, 500), raw(8, 499)]), 'ok replayed');
  });

  it('follow a counter that starts again only once a total has risen', () => {
    const telegrams = [tagged(9, 9), tagged(1, 9), tagged(2, 8), tagged(3, 10), tagged(4, 10)];
    assert.equal(verdicts(telegrams), 'ok counter-fell replayed ok ok');
  });

  it('refuse less proof than a meter has shown with its key, and learn nothing from that', () => {
    const proofs = ['checksum', 'none', 'decrypted', 'checksum', 'tag', 'decrypted', 'decrypted', 'decrypted', 'tag'];
    assert.equal(
      verdicts(proofs.map((proof) => ({ proof, total: proof === 'tag' ? 2 : 1 }))),
      'ok ok ok downgrade ok downgrade downgrade downgrade ok',
    );
  });

  it('see a downgrade that drops the system title with the encryption', () => {
    const plain = (source) => ({ proof: 'checksum', source });
    const telegrams = [{ details: { systemTitle: 'T' }, source: 'here' }, plain('here'), plain('elsewhere')];
    assert.equal(verdicts(telegrams, { meterId: null, total: 1 }), 'ok downgrade ok');
  });

  it('keep to minProof, and refuse one that no stream can meet', () => {
    const telegrams = ['none', 'checksum'].map((proof) => ({ proof, total: 1 }));
    assert.equal(verdicts(telegrams, {}, { minProof: 'checksum' }), 'proof-too-weak ok');
    assert.throws(() => new MeterGuards({ minProof: 'signature' }), { code: 'bad-setting' });
  });
});

describe('silence', () => {
  function hearing(telegrams) {
    const guards = new MeterGuards();
    for (const [at, fields] of telegrams) guards.check(recordOf({ total: 1, ...fields }), at);
    return guards;
  }

  it('is told once, by the pace of each meter, and ends with its next telegram', () => {
    const slow = { meterId: 'B' };
    const guards = hearing([[0, slow], [HOUR, slow], [HOUR], [HOUR + SECOND]]);
    const fallenAt = (now) => guards.silence.newlySilent(now);
    assert.deepEqual([HOUR + 20 * SECOND, HOUR + 40 * SECOND, 3 * HOUR, 5 * HOUR].map(fallenAt), [
      [],
      ['A'],
      [],
      ['B'],
    ]);
    guards.check(recordOf({ total: 1 }), 5 * HOUR);
    assert.deepEqual([...guards.silence.meters], ['B']);
  });

  it('does not befall a meter whose telegrams are rejected, but is not put off by a neighbour', () => {
    const silentAfter = (fields) => {
      const rejected = { reason: { code: 'bad-checksum' }, source: 'here', ...fields };
      const heard = [
        [0, { source: 'here' }],
        [20 * SECOND, { source: 'here' }],
        [70 * SECOND, rejected],
      ];
      return hearing(heard).silence.newlySilent(90 * SECOND);
    };
    assert.deepEqual([{}, { meterId: null }, { meterId: 'B' }, { meterId: null, source: 'there' }].map(silentAfter), [
      [],
      [],
      ['A'],
      ['A'],
    ]);
  });

  it('misses neither a damaged id, nor short lists that came before the first id', () => {
    const [short, source] = [{ meterId: null, source: 'here' }, 'here'];
    const { silence } = hearing([
      [0, short],
      [1, short],
      [2, { source }],
      [3, { meterId: 'A?' }],
      [HOUR, { source }],
    ]);
    assert.deepEqual(silence.newlySilent(HOUR), []);
  });
});
