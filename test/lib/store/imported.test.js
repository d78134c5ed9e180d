const assert = require('node:assert/strict');
const { storeImportedHistory } = require('../../../dist/lib/store/history/import');
const { mergeImported, removeImported } = require('../../../dist/lib/store/history/imported');
const { saveMeters } = require('../../../dist/lib/store/history/meters');
const { selectMeters } = require('../../../dist/lib/store/history/select-meters');
const { at, record } = require('../../support/charges');
const { describeDatabases } = require('../../support/databases');
const { check, fc } = require('../../support/property');
const { reading, START } = require('../../support/readings');

const DAY = 1440;
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const ms = (minute) => START + Math.round(60_000 * minute);
const iso = (minute) => new Date(ms(minute)).toISOString();
const add = (rows) => Math.round(1000 * rows.reduce((sum, { value }) => sum + value, 0)) / 1000;

/** ~ marks an estimate, and … a part of a period. */
function brief({ value, isEstimate, isPartial }) {
  return isEstimate || isPartial ? `${isEstimate ? '~' : ''}${value}${isPartial ? '…' : ''}` : value;
}

function series(kind, rows, name = 'energyImport') {
  const column = (pick) => Float64Array.from(rows, pick);
  return {
    name,
    kind,
    starts: column(([from]) => ms(from)),
    ends: column(([, to]) => ms(to)),
    values: column(([, , value]) => value),
  };
}

/** From `first` on, one amount each `width` minutes; null is an empty cell. */
function amounts(first, width, values, name) {
  const rows = values.map((value, index) => [first + width * index, first + width * (index + 1), value]);
  return series(
    'amounts',
    rows.filter(([, , value]) => value !== null),
    name,
  );
}

const totals = (pairs) =>
  series(
    'totals',
    pairs.map(([minute, value]) => [minute, minute, value]),
  );

/** A steady 600 W, read each ten minutes. */
const steady = (from, to, first) => times((to - from) / 10 + 1, (index) => [from + 10 * index, first + 100 * index]);

describeDatabases('imported history', ({ kind, locate, open }) => {
  // These tests add no statement to those of the others, so one kind of database is enough.
  const itOnce = kind === 'sqlite' ? it : () => undefined;
  let database;
  let store;
  let ask;
  let sql;
  const bring = (one, meterId = 'A', options = undefined) =>
    storeImportedHistory(database, [{ meterId, medium: 'electricity', series: [one] }], options);
  const live = (pairs, meterId = 'A') =>
    store(pairs.map(([minute, energyImport]) => reading(meterId, minute, { energyImport })));
  const used = async (question) => (await ask({ query: 'consumption', per: 'hour', ...question })).map(brief);
  const table = () => sql('SELECT * FROM meterproof_imported ORDER BY meter, name, day_start');
  const change = (ids, work) =>
    database.queue.transact('write', async (transaction) => {
      const meters = await selectMeters(transaction, ids);
      meters.sort((left, right) => ids.indexOf(left.meterId) - ids.indexOf(right.meterId));
      const result = await work(transaction, ...meters);
      await saveMeters(transaction, meters);
      return result;
    });

  beforeEach(async () => {
    ({ database, store, ask, sql } = open(await locate()));
  });

  it('gives consumption from amounts but no total, and leaves an empty cell a gap', async () => {
    await bring(amounts(0, 30, [100, 200, null, null, 300, null, 0, 0]));
    assert.deepEqual(await used({}), [300, '300…', 0]);
    assert.deepEqual(await used({ per: 'day' }), ['600…']);
    assert.deepEqual(await ask({ query: 'series', value: 'energyImport' }), []);
    const [{ values, proof }] = await ask({ query: 'meters' });
    assert.deepEqual([values, proof], [{}, 'none']);
  });

  itOnce('keeps each register, and marks what the file calls an estimate or gives only for a longer time', async () => {
    const house = [{ ...amounts(0, 60, [4, 8]), estimates: [0, 1] }, amounts(0, 60, [1, 2], 'energyExport')];
    await storeImportedHistory(database, [
      { meterId: 'A', medium: 'electricity', series: house },
      { meterId: 'A/gas', medium: 'gas', series: [amounts(0, 120, [0.3], 'volume')] },
    ]);
    assert.deepEqual(await used({}), [4, '~8']);
    assert.deepEqual(await used({ value: 'energyExport' }), [1, 2]);
    assert.deepEqual(await used({ per: 'quarter-hour', to: iso(30) }), ['~1', '~1']);
    assert.deepEqual(await used({ meterId: 'A/gas' }), ['~0.15', '~0.15']);
  });

  it('shows imported totals where the meter has none of its own, and passes over a stray 0 and a reset', async () => {
    await bring(
      totals([
        [0, 5000],
        [30, 0],
        [60, 5600],
        [120, 6000],
        [150, 10],
        [180, 110],
        [240, 310],
      ]),
    );
    assert.deepEqual(await used({}), [600, 400, '100…', 200]);
    assert.deepEqual((await ask({}))[0].values, { energyImport: 310 });
    await live([
      [170, 9000],
      [230, 9050],
      [250, 9060],
    ]);
    const points = await ask({ query: 'series', value: 'energyImport' });
    assert.deepEqual(
      points.map(({ value }) => value),
      [5000, 5600, 6000, 10, 9000, 9050, 9060],
    );
    assert.deepEqual((await ask({}))[0].values, { energyImport: 9060 });
  });

  itOnce('divides an amount at the first own reading by what the meter has counted since', async () => {
    await live(steady(80, 180, 7e6));
    await bring(amounts(0, 60, [500, 1000, 9999]));
    assert.deepEqual(await used({}), [500, 1000, 600]);
    assert.deepEqual(await used({ from: iso(60), to: iso(80) }), ['600…']);
  });

  itOnce('puts no peak where a month and the meter disagree over its last seconds', async () => {
    await live([[0.1, 0], ...steady(10, 3 * DAY, 100)]);
    await bring(amounts(0, 3 * DAY, [50_000]));
    const [{ value, isEstimate }] = await ask({ query: 'peaks', per: 'month' });
    assert.ok(value < 1100 && isEstimate, String(value));
  });

  for (const [title, first, expected] of [
    ['the same register across the time between', 6800, [600, '~600', '~600', 600]],
    ['no register that counts from another zero', 9e5, [600, 600]],
    ['no register that is lower', 100, [600, 600]],
  ]) {
    itOnce(`continues ${title}`, async () => {
      await bring(totals(steady(0, 60, 5000)));
      await live(steady(180, 240, first));
      assert.deepEqual(await used({}), expected);
    });
  }

  itOnce('joins two files of totals, and a single reading from an old bill', async () => {
    await bring(totals(steady(120, 180, 6200)));
    await bring(totals(steady(0, 60, 5000)));
    await bring(totals([[-DAY, 1000]]));
    assert.deepEqual(await used({ from: iso(0) }), [600, 600, 600]);
    assert.deepEqual(await used({ per: 'day' }), [4000, '1800…']);
  });

  itOnce("shapes a gap in the meter's own readings, whose rise stands", async () => {
    await live([...steady(0, 60, 0), ...steady(240, 300, 3600)]);
    assert.deepEqual(await used({}), [600, '~1000', '~1000', '~1000', 600]);
    await bring(amounts(0, 60, [1, 2000]));
    assert.deepEqual(await used({}), [600, 2000, '~500', '~500', 600]);
    await bring(amounts(120, 60, [900, 100, 1]));
    assert.deepEqual(await used({}), [600, 2000, 900, 100, 600]);
    await bring(amounts(60, 60, [1000, 450, 50]));
    assert.deepEqual(await used({}), [600, '~2000', '~900', '~100', 600]);
  });

  itOnce('tells what was used while a meter was being replaced', async () => {
    await live([...steady(0, 60, 5e6), ...steady(240, 300, 0)]);
    assert.deepEqual(await used({}), [600, '~0…', '~0…', '~0…', 600]);
    await bring(amounts(0, 60, [600, 700, 800, 900, 600]));
    assert.deepEqual(await used({}), [600, 700, 800, 900, 600]);
  });

  itOnce('lets a later file correct an earlier one, but not a coarse one wipe out a fine one', async () => {
    await bring(amounts(0, 60, [100, 200, 300]));
    await bring(amounts(60, 60, [250]));
    await bring(amounts(0, 240, [1000]));
    assert.deepEqual(await used({}), [100, 250, 300, 350]);
    await bring(amounts(0, 240, [1000]), 'B');
    await bring(amounts(0, 60, [100, 250, 300]), 'B');
    assert.deepEqual(await used({ meterId: 'B' }), [100, 250, 300, 350]);
  });

  itOnce('counts a period that is still running up to now, also when its file comes again', async () => {
    const now = (Date.now() - START) / 60_000;
    const file = amounts(Math.floor(now) - 600, DAY, [5000, 0]);
    await bring(file);
    const before = await table();
    await bring(file);
    assert.deepEqual(await table(), before);
    assert.equal(add(await ask({ query: 'consumption', to: 'now' })), 5000);
    assert.deepEqual(await used({ from: '+1h' }), []);
  });

  it('takes nothing under a meter that signs or measures something else, nor the rest of that file', async () => {
    await store([record(1, at(0, 'B', 10)), record(2, at(0, 'B', 10), { MS: undefined, GS: 'GATE', CI: '1' })]);
    await live(steady(0, 10, 0), 'House');
    const file = [amounts(-120, 60, [1])];
    for (const [meterId, medium, code] of [
      ['TEST-1', 'electricity', 'meter-signs'],
      ['test 1', 'electricity', 'meter-signs'],
      ['GATE', 'electricity', 'meter-signs'],
      ['House', 'gas', 'wrong-medium'],
    ]) {
      const meters = [
        { meterId: 'New', medium: 'electricity', series: file },
        { meterId, medium, series: file },
      ];
      await assert.rejects(storeImportedHistory(database, meters), { code });
    }
    assert.deepEqual([await table(), await ask({ meterId: 'New' })], [[], []]);
  });

  itOnce('refuses rows that overlap, take no time or have no usable value', async () => {
    for (const row of [
      [30, 90, 1],
      [60, 60, 1],
      [60, NaN, 1],
      [60, 120, -1],
      [60, 120, NaN],
      [60, 120, 1e300],
    ]) {
      await assert.rejects(bring(series('amounts', [[0, 60, 1], row])), { code: 'bad-input', message: /^Value 2 / });
    }
  });

  itOnce('counts nothing that was imported under an id before its meter turned out to sign', async () => {
    await bring(amounts(-120, 60, [777]), 'TEST-1');
    await store([record(1, [at(0, 'B', 10), at(60, 'E', 12)])]);
    assert.deepEqual(await used({}), [2000]);
  });

  it('reports its progress, and stores nothing if it is stopped', async () => {
    const file = amounts(-100 * DAY, 15, Array(9000).fill(25));
    const stop = new AbortController();
    const onProgress = (done) => done > 0 && stop.abort(new Error('stopped'));
    await assert.rejects(bring(file, 'A', { signal: stop.signal, onProgress }), /stopped/);
    assert.deepEqual([await table(), await ask({}), database.progress], [[], [], undefined]);
    const seen = [];
    await bring(file, 'A', { onProgress: () => seen.push(database.progress.done) });
    assert.deepEqual([...new Set(seen)], [0, 4000, 8000, 9000]);
  });

  itOnce('keeps the rise of totals that are too many for one batch, with dips at any place', async () => {
    const isDip = (index) => index % 997 > 990;
    await bring(totals(times(20_001, (index) => [-300 * DAY + 15 * index, isDip(index) ? 0 : 1e6 + 100 * index])));
    const rows = await ask({ query: 'consumption', per: 'month' });
    assert.deepEqual([add(rows), rows.slice(1, -1).some(({ isPartial }) => isPartial)], [2e6, false]);
  });

  it('is taken back by range, and follows a merge', async () => {
    await bring(amounts(0, 60, [100, 200, 300, 400]));
    await bring(amounts(240, 60, [500]), 'B');
    const remove = (from, to) =>
      change(['B'], (transaction, meter) => removeImported(transaction, meter, { from, to }));
    await change(['A', 'B'], mergeImported);
    assert.deepEqual(await used({}), [100, 200, 300, 400, 500]);
    assert.equal(await remove(ms(60), ms(150)), 2);
    assert.deepEqual(await used({}), [100, '~150…', 400, 500]);
    assert.equal(await remove(-Infinity, Infinity), 4);
    assert.deepEqual([await table(), await used({})], [[], []]);
  });

  it('loses and doubles nothing where files of any fineness overlap, in any order', async () => {
    const quarters = times(288, (index) => 50 + ((index * 7919) % 400));
    const truth = quarters.reduce((all, wh) => [...all, all.at(-1) + wh], [8e6]);
    const file = fc.record({
      width: fc.constantFrom(1, 4, 24, 96),
      first: fc.nat(287),
      length: fc.nat(200),
      isTotals: fc.boolean(),
    });
    let count = 0;
    const property = fc.asyncProperty(fc.array(file, { maxLength: 3 }), fc.nat(3), async (files, place) => {
      const meterId = `M${++count}`;
      for (const { width, first, length, isTotals } of files.toSpliced(place, 0, {
        width: 96,
        first: 0,
        length: 288,
      })) {
        const edges = times(289, (index) => index).filter(
          (edge) => edge % width === 0 && edge > first - width && edge <= first + length + width,
        );
        const steps = edges.slice(1).map((edge) => truth[edge] - truth[edge - width]);
        const one = isTotals
          ? totals(edges.map((edge) => [15 * edge, truth[edge]]))
          : amounts(15 * edges[0], 15 * width, steps);
        await bring(one, meterId);
        const stored = await table();
        await bring(one, meterId);
        assert.deepEqual(await table(), stored);
      }
      const days = await ask({ query: 'consumption', meterId });
      assert.equal(days.length, 3);
      days.forEach(({ value, isEstimate }, day) => {
        const error = Math.abs(value - (truth[96 * day + 96] - truth[96 * day]));
        assert.ok(error < 0.01 || (isEstimate && error < 0.1 * value), `day ${day}: ${value}`);
      });
    });
    await check(property, Number(process.env.RUNS ?? (kind === 'sqlite' ? 15 : 3)));
  });

  it('meets own readings without jump or loss, in any order, and is the same when it comes twice', async () => {
    const QUARTERS = 288;
    const stretch = fc.tuple(fc.nat(QUARTERS), fc.integer({ min: 1, max: 60 }));
    let count = 0;
    const property = fc.asyncProperty(
      fc.noShrink(fc.array(fc.nat(900), { minLength: QUARTERS, maxLength: QUARTERS })),
      fc.array(stretch, { minLength: 1, maxLength: 4 }),
      fc.record({
        width: fc.constantFrom(1, 4, 24, 96),
        offset: fc.constantFrom(null, 0, 3e6),
        isImportFirst: fc.boolean(),
        per: fc.constantFrom('quarter-hour', 'hour', 'day'),
        cut: fc.nat(QUARTERS),
      }),
      async (quarters, stretches, { width, offset, isImportFirst, per, cut }) => {
        const meterId = `M${++count}`;
        const truth = quarters.reduce((all, wh) => [...all, all.at(-1) + wh], [8e6]);
        const isOnline = (index) => stretches.some(([from, length]) => index >= from && index <= from + length);
        const own = truth.map((total, index) => [15 * index, total]).filter((_, index) => isOnline(index));
        const edges = times(QUARTERS / width + 1, (index) => width * index);
        const file =
          offset === null
            ? amounts(
                0,
                15 * width,
                edges.slice(1).map((edge) => truth[edge] - truth[edge - width]),
              )
            : totals(edges.map((edge) => [15 * edge, truth[edge] - offset]));
        if (isImportFirst) await bring(file, meterId);
        await live(own, meterId);
        await bring(file, meterId);
        const stored = await table();
        await bring(file, meterId);
        assert.deepEqual(await table(), stored);

        const question = { query: 'consumption', meterId, per };
        const rows = await ask(question);
        const totalAt = (time) => truth[(Date.parse(time) - START) / 900_000];
        // Own readings up to an hour apart leave no gap, so what lies between them is interpolated.
        const isInterpolated = (time) => {
          const next = own.findIndex(([minute]) => ms(minute) >= Date.parse(time));
          return next > 0 && ms(own[next][0]) > Date.parse(time) && own[next][0] - own[next - 1][0] <= 60;
        };
        // An amount that reaches over the first or last own reading is divided exactly if the meter was read at its other end.
        const first = own[0][0] / 15;
        const last = own.at(-1)[0] / 15;
        const otherEnds = [width * Math.ceil(first / width), width * Math.floor(last / width)];
        const isDivisible = otherEnds.every((edge) => isOnline(edge) || edge < first || edge > last);
        const isWhole = Math.abs(add(rows) - (truth.at(-1) - truth[0])) < 0.01;
        assert.ok(isWhole || (!isDivisible && rows.some(({ isEstimate }) => isEstimate)), `${add(rows)}`);
        for (const { start, end, value, isEstimate, isPartial } of rows) {
          assert.equal(isPartial, false);
          const isRight = Math.abs(value - (totalAt(end) - totalAt(start))) < 0.01;
          assert.ok(isRight || isEstimate || isInterpolated(start) || isInterpolated(end), `${start}: ${value}`);
        }
        const parts = [
          ...(await ask({ ...question, to: iso(15 * cut) })),
          ...(await ask({ ...question, from: iso(15 * cut) })),
        ];
        assert.ok(Math.abs(add(parts) - add(rows)) < 0.01);
      },
    );
    await check(property, Number(process.env.RUNS ?? (kind === 'sqlite' ? 30 : 6)));
  });
});
