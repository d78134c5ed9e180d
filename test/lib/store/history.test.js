const assert = require('node:assert/strict');
const { verifyCharges, verifyOcmf } = require('../../../dist/lib');
const { at, record, verdictOf } = require('../../support/charges');
const { describeDatabases } = require('../../support/databases');
const { check, fc } = require('../../support/property');
const { reading, START } = require('../../support/readings');
const { forger, step } = require('../../support/signing');

const DAY = 1440;
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const iso = (minute) => new Date(START + 60_000 * minute).toISOString();
const totals = (pairs, meterId = 'A') =>
  pairs.map(([minute, energyImport]) => reading(meterId, minute, { energyImport }));
const brief = (rows) => rows.map(({ value, isEstimate }) => (isEstimate ? `~${value}` : value));

describeDatabases('the history', ({ locate, open }) => {
  let location;
  let store;
  let ask;
  let close;
  let sql;
  const used = async (question, settings) =>
    brief(await ask({ query: 'consumption', per: 'hour', ...question }, settings));

  beforeEach(async () => {
    ({ store, ask, close, sql } = open((location = await locate())));
  });

  it('keeps meters apart, with the latest of each value, whatever comes late', async () => {
    const gas = { meterId: null, medium: 'gas', time: null, values: { volume: 7.5 } };
    await store([
      reading('A', 0, { power: 1, energyImport: 10 }),
      reading('A', 2, { power: 3 }, { subMeters: [gas] }),
      reading(null, 3, { power: 8 }, { source: '/dev/ttyUSB1' }),
      reading(null, 4, { power: 9 }, { source: '/dev/ttyUSB1', details: { systemTitle: '4B46' } }),
    ]);
    await ask({});
    await store([
      reading('A', 1, { power: 2 }),
      reading('A', 5, {}, { reason: { code: 'bad-checksum', message: '' }, values: { power: 9e9 } }),
    ]);
    const rows = await ask({ query: 'meters' }, { names: [{ meterId: 'a', name: 'House' }] });
    assert.deepEqual(
      rows.find(({ meterId }) => meterId === 'A'),
      {
        meterId: 'A',
        name: 'House',
        medium: 'electricity',
        format: 'sml',
        proof: 'checksum',
        values: { power: 3, energyImport: 10 },
        lastSeen: iso(2),
        isSilent: true,
      },
    );
    assert.deepEqual(rows.map(({ name, medium }) => `${name} ${medium}`).sort(), [
      '/dev/ttyUSB1 electricity',
      '4B46 electricity',
      'A/gas gas',
      'House electricity',
    ]);
    assert.deepEqual(await ask({ query: 'series', meterId: 'A', from: iso(1), to: iso(2) }), [
      { meterId: 'A', name: 'A', time: iso(1), value: 2, unit: 'W' },
    ]);
  });

  it('calls a meter silent by its own pace', async () => {
    const heard = (meterId, ...ages) =>
      ages.map((age) =>
        reading(meterId, 0, { power: 1 }, { receivedAt: new Date(Date.now() - 1000 * age).toISOString() }),
      );
    await store([...heard('fast', 44, 42, 40), ...heard('live', 4, 2), ...heard('hourly', 9000, 5400)]);
    assert.deepEqual(
      (await ask({})).map(({ meterId, isSilent }) => [meterId, isSilent]),
      [
        ['hourly', false],
        ['fast', true],
        ['live', false],
      ],
    );
  });

  it('writes the readings that it has gathered when it is closed', async () => {
    await store(totals([[0, 0]]));
    await store(totals([[60, 500]]));
    await close();
    assert.deepEqual(brief(await open(location).ask({ query: 'consumption' })), [500]);
  });

  it('interpolates a boundary, and marks it if the readings are over an hour apart', async () => {
    await store(
      totals([
        [30, 1000],
        [50, 1200],
        [70, 1600],
        [120, 1700],
        [330, 3800],
        [340, 3800],
      ]),
    );
    assert.deepEqual(await used({}), [400, 300, '~600', '~600', '~600', '~300']);
    assert.deepEqual(await used({ per: 'day' }), [2800]);
    assert.deepEqual(await used({ from: iso(180), to: iso(240) }), ['~600']);
    assert.deepEqual(await used({ from: iso(40), to: iso(60) }), [300]);
    assert.deepEqual(await used({ from: iso(400) }), []);
  });

  it('makes no estimate of a gap in which the register stood still, nor of hourly readings that are a little late', async () => {
    await store(
      totals([
        [0, 0],
        [30, 500],
        [150, 500],
        [211, 1110],
        [240, 1200],
      ]),
    );
    assert.deepEqual(await used({}), [500, 0, 300, 400]);
  });

  it('lets days follow the time zone over both clock changes', async () => {
    const hourly = (from) => times(24 * 5, (hour) => [(Date.parse(from) - START) / 60_000 + 60 * hour, 1000 * hour]);
    await store([...totals(hourly('2026-03-27T00:00Z')), ...totals(hourly('2026-10-23T00:00Z'), 'B')]);
    const days = (meterId, from, to, timeZone) => ask({ query: 'consumption', meterId, from, to }, { timeZone });
    const spring = await days('A', '2026-03-28', '2026-03-31', 'Europe/Berlin');
    assert.deepEqual(
      spring.map(({ start, value }) => [start, value]),
      [
        ['2026-03-27T23:00:00.000Z', 24_000],
        ['2026-03-28T23:00:00.000Z', 23_000],
        ['2026-03-29T22:00:00.000Z', 24_000],
      ],
    );
    assert.deepEqual(brief(await days('B', '2026-10-24', '2026-10-27', 'Europe/Berlin')), [24_000, 25_000, 24_000]);
    assert.equal((await days('A', '2026-03-28', '2026-03-29', 'Asia/Kathmandu'))[0].start, '2026-03-27T18:15:00.000Z');
  });

  for (const [title, shift] of [
    ['a lower', -5e6],
    ['a higher', 4e7],
  ]) {
    it(`gives no jump for a new meter with ${title} count`, async () => {
      await store(totals(times(181, (minute) => [minute, 5e6 + 10 * minute + (minute > 97 ? shift : 0)])));
      assert.deepEqual([await used({}), await used({ per: 'month' })], [[600, '~590', 600], ['~1790']]);
    });
  }

  it('passes over a single wrong total, and believes a large plant', async () => {
    await store([
      ...totals([
        [0, 5000],
        [30, 5100],
        [45, 0],
        [60, 5300],
        [90, 9e12],
        [120, 5500],
      ]),
      ...totals(
        times(4, (hour) => [60 * hour, 2e7 * hour]),
        'B',
      ),
    ]);
    assert.deepEqual(
      [await used({ meterId: 'A' }), await used({ meterId: 'B' })],
      [
        [300, 200],
        [2e7, 2e7, 2e7],
      ],
    );
  });

  for (const [title, count, pause, shift, expected] of [
    ['a new meter after a pause', 1, 360, 5e6, '~10400'],
    ['a new meter that is a little higher', 1, 10, 9e4, '~13900'],
    ['a run of zeros', 3, 300, null, 14_000],
  ]) {
    it(`gives no jump for ${title}`, async () => {
      const zeros = shift === null ? times(count, (index) => [481 + index, 0]) : [];
      const stretch = (from, to, base) =>
        times((to - from) / 5 + 1, (index) => [from + 5 * index, base + 10 * (from + 5 * index)]);
      await store(totals([...stretch(0, 480, 4e6), ...zeros, ...stretch(480 + pause, 1400, 4e6 + shift)]));
      assert.deepEqual(await used({ per: 'day' }), [expected]);
    });
  }

  it('adds up a signed register that starts from zero in each charge', async () => {
    await store(
      [5, 7, 6].flatMap((kWh, index) => record(index + 1, [at(200 * index, 'B', 0), at(200 * index + 60, 'E', kWh)])),
    );
    assert.deepEqual(await used({ per: 'day' }), [18_000]);
  });

  it('is not misled by a late record without a clock, or one from the future', async () => {
    const arriving = (MS, TM) => (kWh, index) => ({
      ...record(kWh, at(0, 'C', kWh, { TM: TM(index) }), { MS }),
      receivedAt: iso(60 * index),
    });
    await store([100, 130, 150, 110, 160].map(arriving('late', () => '1970-01-01T00:00:00,000+0000 U')));
    await store(
      [100, 110, 160].map(
        arriving(
          'ahead',
          (index) => `${index === 1 ? '2036-02-07T06:28:16' : iso(60 * index).slice(0, 19)},000+0000 I`,
        ),
      ),
    );
    assert.deepEqual(await used({ per: 'day' }), [60_000, 60_000]);
    assert.deepEqual(
      (await ask({})).map(({ values }) => values.energyImport),
      [160_000, 160_000],
    );
  });

  it('lists a charge by its end where the begin has no date, and no discharge as owed', async () => {
    const [out, unset] = [{ RI: '01-00:C1.08.00*FF' }, { TM: '2019-01-01T00:01:00,000+0000 U' }];
    const sets = [
      [at(0, 'B', 10), at(60, 'E', 15)],
      [at(100, 'B', 10, out), at(160, 'E', 30, out)],
      [at(0, 'B', 15, unset), at(300, 'E', 22)],
    ];
    await store(sets.flatMap((readings, index) => verifyCharges([record(index + 1, readings)])));
    const charges = await ask({ query: 'charges', from: '2026-03', to: '2026-04' });
    assert.deepEqual(
      charges.filter(({ isOwed }) => isOwed).map(({ energyWh }) => energyWh),
      ['5000', '7000'],
    );
  });

  it('gives rows that add up to the rise, in any order of arrival and for any period', async () => {
    let meters = 0;
    const steps = fc.array(fc.tuple(fc.integer({ min: 1, max: 900 }), fc.nat(5000), fc.nat()), {
      minLength: 2,
      maxLength: 60,
    });
    const property = fc.asyncProperty(
      steps,
      fc.constantFrom('quarter-hour', 'hour', 'day', 'month', 'year'),
      async (list, per) => {
        const [meterId, sum] = [`M${++meters}`, [0, 0]];
        const pairs = list.map(([minutes, wh, order]) => [(sum[0] += minutes), (sum[1] += wh), order]);
        const shuffled = totals(
          pairs.toSorted((left, right) => left[2] - right[2]),
          meterId,
        );
        await store(shuffled.slice(0, 20));
        await ask({});
        await store(shuffled.slice(10));
        const rows = await ask({ query: 'consumption', meterId, per }, { timeZone: 'America/St_Johns' });
        const totalAt = (time) => {
          const minute = Math.max(pairs[0][0], (Date.parse(time) - START) / 60_000);
          const after = pairs.findIndex(([own]) => own > minute);
          const [[from, low], [to, high]] = [pairs[after - 1], pairs[after]];
          return low + ((high - low) * (minute - from)) / (to - from);
        };
        rows.forEach(({ start, value }, index) => {
          const expected = (rows[index + 1] ? totalAt(rows[index + 1].start) : sum[1]) - totalAt(start);
          assert.ok(Math.abs(value - expected) < 1e-4, `${start}: ${value}, not ${expected}`);
        });
        assert.equal(Math.round(rows.reduce((all, { value }) => all + value, 0)), sum[1] - pairs[0][1]);
      },
    );
    await check(property, 25);
  });

  it('thins old readings, and keeps their peaks and quarter-hour totals', async () => {
    const peaks = { 777: 9000, 20_001: -4000 };
    await store(
      times(20 * DAY, (minute) =>
        reading('A', minute, { power: peaks[minute] ?? 100 + (minute % 7), energyImport: 10 * minute }),
      ),
    );
    for (const range of [{}, { from: iso(770), to: iso(20_002) }]) {
      const series = await ask({ query: 'series', ...range });
      assert.ok(series.length > 300 && series.length <= 1000, String(series.length));
      assert.deepEqual(
        series.filter(({ value }) => Math.abs(value) > 200).map(({ time }) => time),
        [iso(777), iso(20_001)],
      );
      assert.deepEqual(
        series,
        series.toSorted((left, right) => left.time.localeCompare(right.time)),
      );
    }
    assert.deepEqual(await used({ per: 'quarter-hour', from: iso(60), to: iso(120) }), [150, 150, 150, 150]);
    assert.equal((await ask({ query: 'series', from: iso(20 * DAY - 60) })).length, 60);
    const [{ readings, minutes }] = await sql(
      'SELECT (SELECT count(*) FROM meterproof_readings) AS readings, (SELECT count(*) FROM meterproof_buckets WHERE width = 60000) AS minutes',
    );
    assert.ok(readings < 3500 && minutes < 2 * 15 * DAY, `${readings} ${minutes}`);
  });

  it("keeps a signed record once, at its own time if its clock was set, and a forger's beside it", async () => {
    const whole = record(1, [at(0, 'B', 10), at(120, 'E', 20)]);
    const unset = record(2, at(0, 'B', 7, { TM: '2026-03-01T09:00:00,000+0000 U' }), { MS: 'B' });
    await store([whole, whole, unset, step(1, 'B', 1, { MS: 'C', by: forger }), step(1, 'B', 1, { MS: 'C' })]);
    await store([{ ...unset, receivedAt: new Date(Date.now() + 5000).toISOString() }]);
    assert.deepEqual(await ask({ query: 'records', meterId: 'TEST-1' }), [whole]);
    assert.equal((await ask({ query: 'records', meterId: 'C' })).length, 2);
    assert.deepEqual(await used({ meterId: 'TEST-1' }), ['~5000', '~5000']);
    assert.deepEqual(
      (await ask({ query: 'series', meterId: 'B', value: 'energyImport' })).map(({ time }) => time),
      [unset.receivedAt],
    );
  });

  it('charts the sockets of a gateway that names no meter apart', async () => {
    const on = (counter, CI, RD) => record(counter, RD, { MS: undefined, GS: 'GATE', CI });
    await store([
      on(1, '1', at(0, 'B', 100)),
      on(2, '2', at(1, 'B', 130)),
      on(3, '1', at(30, 'E', 110)),
      on(4, '2', at(31, 'E', 135)),
    ]);
    const rows = await ask({ query: 'consumption', meterId: 'GATE' });
    assert.deepEqual(rows.map(({ meterId, value }) => `${meterId} ${value}`).sort(), ['GATE/1 10000', 'GATE/2 5000']);
  });

  it('lists each charge once, and sums no energy twice', async () => {
    const [B, E] = [record(1, at(0, 'B', 10)), record(2, at(30, 'E', 20))];
    const [[bill], [open], [inside], [other]] = [
      [B, E],
      [B],
      [record(3, [at(5, 'B', 12), at(9, 'E', 13)])],
      [record(4, [at(DAY, 'B', 20), at(DAY + 9, 'E', 21)], { ID: 'OTHER' })],
    ].map((set) => verifyCharges(set));
    await store([open, bill, bill, open, inside, other]);
    assert.deepEqual((await ask({ query: 'charges' })).map(verdictOf), ['10000', 'already-billed', '1000']);
    const { records, ...summary } = { ...other, userName: 'OTHER' };
    assert.deepEqual(
      [
        await ask({ query: 'charges', user: 'OTHER' }),
        await ask({ query: 'charges', from: '2026-03-02' }),
        await ask({ query: 'charges', limit: 1 }),
      ],
      Array(3).fill([summary]),
    );
    assert.deepEqual(await ask({ query: 'charges', id: other.id }), [{ ...summary, records }]);
  });

  it('keeps only the newest rejected data', async () => {
    const [garbage] = verifyOcmf('OCMF|{');
    await store(times(10_600, (index) => ({ ...garbage, id: String(index), receivedAt: iso(index) })));
    const kept = await ask({ query: 'rejected' });
    assert.ok(kept.length >= 10_000 && kept.length < 10_200, String(kept.length));
    assert.deepEqual(
      [kept.at(-1).id, new Set(kept.map(({ id }) => id)).size, await ask({})],
      ['10599', kept.length, []],
    );
  });
});
