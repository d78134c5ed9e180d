const assert = require('node:assert/strict');
const { createSmlDecoder } = require('../../dist/lib');
const corpus = require('../support/corpus');
const { accepted, assertSurvivesDamage, brief, codes, feed, timeless } = require('../support/streams');

corpus.describeCorpus('SML', () => {
  const cases = corpus.json('sml');
  const decode = (file, size) => feed(createSmlDecoder(), corpus.wire('sml', file), size);
  const firstOf = (id) => accepted(decode(cases.find((entry) => entry.id === id).file))[0];

  for (const { id, file, expect } of cases) {
    it(`reads ${id} at any chunk size`, () => {
      const records = decode(file);
      const good = accepted(records);
      assert.equal(good.length, expect.frames);
      for (const [record, expected] of expect.frames
        ? [
            [good[0], expect.first],
            [good.at(-1), expect.last],
          ]
        : []) {
        assert.equal(record.details.serverId, expected.serverId);
        assert.deepEqual(brief(record.readings), expected.readings);
        assert.equal(record.proof, 'checksum');
      }
      assert.deepEqual(JSON.parse(JSON.stringify(records)), records);
      for (const size of [1, 3, 32, 509]) assert.deepEqual(timeless(decode(file, size)), timeless(records));
    });
  }

  for (const [id, power] of [
    ['emh-ed300l-consumption', 137.1],
    ['emh-ed300l-delivery', -126.6],
    ['emh-ed300l-signed-power', -51.4],
    ['easymeter-q3ba1022', 109.52],
    ['emh-ehz361l5r-a', -5632.1916],
    ['dzg-dvs7412-sign-bug', 356.24],
    ['efr-short', undefined],
  ]) {
    it(`gives ${id} a power of ${power}`, () => assert.equal(firstOf(id).values.power, power));
  }

  it('warns exactly where there is something to say', () => {
    const warned = cases.flatMap(({ id }) => codes(firstOf(id)?.warnings ?? []).map((code) => `${code} ${id}`));
    assert.deepEqual(warned.sort(), [
      'direction-unknown neuhaus-smarty-ix130-long',
      'dzg-sign-repaired dzg-dvs7412-sign-bug',
      'dzg-sign-repaired dzg-ws7412-sign-bug',
      'pin-locked dzg-serial-42',
      'pin-locked ebz-dd3-2r06',
      'pin-locked emh-ehzb-w24e8',
      'pin-locked iskra-mt631-d1a52-locked',
      'pin-locked itron-openway-3hz-locked',
    ]);
  });

  it('derives the number that the meter itself prints', () => {
    for (const id of ['easymeter-q3a-a1064', 'emh-ed300l-signed-power']) {
      const { meterId, details } = firstOf(id);
      assert.equal(meterId, details.strings['1-0:0.0.0*255']);
    }
  });

  it('finds both totals of a meter that counts export on channel 2', () => {
    const { energyImport, energyExport } = firstOf('easymeter-channels').values;
    assert.deepEqual([energyImport, energyExport], [17311400.0956, 9994322.7969]);
  });

  for (const id of ['iskra-mt691', 'holley-dtz541-kermit', 'dzg-serial-42', 'easymeter-edl40-signed']) {
    it(`survives damage at every position of ${id}`, () => {
      assertSurvivesDamage(createSmlDecoder, Buffer.from(firstOf(id).raw, 'hex'));
    });
  }
});
