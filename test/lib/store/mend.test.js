const assert = require('node:assert/strict');
const { verifyCharges } = require('../../../dist/lib');
const { listFormerMeters } = require('../../../dist/lib/store/history/former-meters');
const { storeImportedHistory } = require('../../../dist/lib/store/history/import');
const { mergeMeters, removeMeter } = require('../../../dist/lib/store/history/mend');
const { at, record } = require('../../support/charges');
const { describeDatabases } = require('../../support/databases');
const { reading, START } = require('../../support/readings');

const ms = (minute) => START + 60_000 * minute;
const iso = (minute) => new Date(ms(minute)).toISOString();
/** 10 Wh a minute, from one minute to another. */
const stretch = (meterId, from, to, base = 5e6, step = 5) =>
  Array.from({ length: (to - from) / step + 1 }, (_, index) =>
    reading(meterId, from + step * index, { energyImport: base + 10 * (from + step * index), power: 600 }),
  );

describeDatabases('mending the history', ({ locate, open }) => {
  let database, store, ask, sql;
  const used = async (per = 'hour') =>
    (await ask({ query: 'consumption', per })).map(({ value, isEstimate }) => (isEstimate ? `~${value}` : value));
  const ids = async () => (await ask({})).map(({ meterId }) => meterId).sort();
  const former = async () =>
    (await database.archive.read(listFormerMeters)).map(({ meterId, mergedInto }) => [meterId, mergedInto]).sort();
  const importHours = (meterId, from, count) => {
    const starts = Float64Array.from({ length: count }, (_, hour) => ms(from + 60 * hour));
    const ends = starts.map((start) => start + 3_600_000);
    const series = [{ name: 'energyImport', kind: 'amounts', starts, ends, values: starts.map(() => 77) }];
    return storeImportedHistory(database, [{ meterId, medium: 'electricity', series }]);
  };

  beforeEach(async () => {
    ({ database, store, ask, sql } = open(await locate()));
  });

  it('removes a whole meter with its import, tells of it, and lets it start afresh', async () => {
    await store([...stretch('A', 0, 60), ...stretch('1 XY-2', 0, 120)]);
    await importHours('1 XY-2', -120, 2);
    let removals = 0;
    database.archive.onRemoval.add(() => removals++);
    assert.deepEqual(await removeMeter(database, '1xy2'), {
      meterId: '1 XY-2',
      from: iso(-120),
      to: iso(120),
      readings: 25,
      importedIntervals: 2,
      isGone: true,
    });
    const [{ valueNames }] = await database.archive.read(listFormerMeters);
    assert.deepEqual([await ids(), await used(), removals, valueNames], [['A'], [600], 1, ['energyImport', 'power']]);
    await assert.rejects(removeMeter(database, '1 XY-2'), { code: 'no-such-meter' });
    await store(stretch('1 XY-2', 600, 660));
    await database.archive.settle();
    assert.deepEqual([await used(), await former()], [[600, 600], []]);
  });

  it('removes a range from every tier, and nothing beside it', async () => {
    const wrong = (minute) => reading('A', minute, { energyImport: 9e6 + minute, power: 9e4 });
    await store([...stretch('A', 0, 22 * 1440, 5e6, 10), wrong(62), wrong(63), wrong(64), wrong(22 * 1440 + 1)]);
    await database.archive.settle();
    const old = await removeMeter(database, 'A', { from: ms(61), to: ms(65) });
    assert.deepEqual([old.to, old.readings, old.isGone], [iso(64), 0, false]);
    assert.equal((await removeMeter(database, 'A', { from: ms(22 * 1440) + 1, to: Infinity })).readings, 1);
    assert.deepEqual(
      await sql("SELECT start FROM meterproof_buckets WHERE high >= 9e6 OR name = 'power' AND high > 600"),
      [],
    );
    assert.deepEqual(
      [await used('month'), (await ask({}))[0].values],
      [[316_800], { energyImport: 5_316_800, power: 600 }],
    );
    await assert.rejects(removeMeter(database, 'A', { from: 2, to: 1 }), { code: 'bad-setting' });
  });

  it('takes an import back, or the readings beside it', async () => {
    await store(stretch('A', 0, 60));
    await importHours('A', -120, 2);
    const { importedIntervals, readings } = await removeMeter(database, 'A', { from: -Infinity, to: ms(-60) });
    assert.deepEqual([importedIntervals, readings, await used()], [1, 0, [77, 600]]);
    assert.equal((await removeMeter(database, 'A', { from: ms(0), to: Infinity })).isGone, false);
    assert.deepEqual([await used(), (await ask({}))[0].values], [[77], {}]);
  });

  it('never removes a signed record or a charge', async () => {
    await store(verifyCharges([record(1, [at(0, 'B', 10), at(60, 'E', 20)])]));
    await removeMeter(database, 'TEST-1');
    assert.deepEqual(
      [await ids(), (await ask({ query: 'records' })).length, (await ask({ query: 'charges' })).length],
      [[], 1, 1],
    );
  });

  for (const [title, base, expected, isReplacement] of [
    ['starts at zero', -1000, [600, '~400', 600], true],
    ['starts a little higher', 5.03e6, [600, '~400', 600], true],
    ['goes on counting', 5e6, [600, '~600', 600], false],
  ]) {
    it(`joins a meter with one that ${title}, in either direction`, async () => {
      for (const [meterId, into] of [
        ['old', 'new'],
        ['new', 'old'],
      ]) {
        await store([...stretch('old', 0, 80), ...stretch('new', 100, 180, base)]);
        assert.equal((await mergeMeters(database, meterId, into)).isReplacement, isReplacement);
        const [{ values }] = await ask({});
        assert.deepEqual([await ids(), await used(), values.energyImport], [[into], expected, base + 1800]);
        await removeMeter(database, into);
      }
    });
  }

  it('merges a ghost with its import, and files what it sends later under the meter that it went into', async () => {
    await store([
      ...stretch('port', 0, 10),
      ...stretch('A', 15, 40),
      ...stretch('port', 45, 45),
      ...stretch('A', 50, 60),
    ]);
    await importHours('port', -60, 1);
    assert.deepEqual(await mergeMeters(database, 'port', 'A'), {
      meterId: 'port',
      into: 'A',
      from: iso(-60),
      to: iso(45),
      isReplacement: false,
    });
    await store(stretch('B', 65, 70));
    await mergeMeters(database, 'A', 'B');
    await store(stretch('port', 75, 120));
    for (let round = 0; round < 2; round++) {
      assert.deepEqual([await ids(), await used()], [['B'], [77, 600, 600]]);
      await database.archive.settle();
    }
    assert.deepEqual(await former(), [
      ['A', 'B'],
      ['port', 'B'],
    ]);
  });

  it('refuses to merge what cannot be one meter, and changes nothing', async () => {
    const gas = reading('gas', 200, { volume: 5 }, { medium: 'gas' });
    await store([...stretch('A', 0, 60), ...stretch('B', 50, 120, 7e6), gas, record(1, at(0, 'B', 10))]);
    for (const [meterId, message] of [
      ['A', /same meter/],
      ['B', /disagree from 2026-03-01T00:50:00.000Z to 2026-03-01T01:00:00.001Z/],
      ['gas', /measures gas/],
      ['TEST-1', /only one of them signs/],
    ])
      await assert.rejects(mergeMeters(database, meterId, 'A'), { code: 'merge-refused', message });
    await assert.rejects(mergeMeters(database, 'A', 'C'), { code: 'no-such-meter' });
    assert.deepEqual([await ids(), database.progress], [['A', 'B', 'TEST-1', 'gas'], undefined]);
    await removeMeter(database, 'B', { from: ms(50), to: ms(60) + 1 });
    assert.equal((await mergeMeters(database, 'B', 'A')).isReplacement, true);
  });
});
