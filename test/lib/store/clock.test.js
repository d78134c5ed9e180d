const assert = require('node:assert/strict');
const { mergeMeters } = require('../../../dist/lib/store/history/mend');
const { describeDatabases } = require('../../support/databases');
const { Household } = require('../../support/household');
const { check, fc } = require('../../support/property');
const { reading, START } = require('../../support/readings');
const { at, record } = require('../../support/charges');

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
const YEARS = 3650 * DAY;
const BOOTS = {
  'at the time of its shutdown': (shown) => shown,
  'at the time that it last saved': (shown) => shown - 40 * MINUTE,
  'in 1970': () => 20 * SECOND,
  'at the date of its image': () => START - 200 * DAY,
};

describeDatabases("the history under the host's clock", (place) => {
  let home;
  async function begin(wattsAt, reopens = false) {
    const location = await place.locate();
    home = new Household(place.open(location), START, wattsAt);
    if (reopens) home.reopen = () => place.open(location);
  }
  const rows = (per = 'hour') => home.db.ask({ query: 'consumption', per });
  const times = async () => (await home.db.ask({ query: 'series' })).map(({ time }) => Date.parse(time));
  const assertExact = async () =>
    assert.deepEqual(
      await times(),
      home.truth.map(([time]) => time),
    );
  const countEstimates = async () => (await rows()).filter(({ isEstimate }) => isEstimate).length;
  const settle = () => home.db.database.archive.settle();
  afterEach(() => home?.host.restore());

  for (const [title, offMs, boot, isWritten] of [
    ['twelve hours', 12 * HOUR, 'at the time of its shutdown', false],
    ['seven days', 7 * DAY, 'at the time of its shutdown', true],
    ['twelve hours', 12 * HOUR, 'in 1970', true],
    ['seven days', 7 * DAY, 'at the time that it last saved', false],
    ['two hours', 2 * HOUR, 'at the date of its image', true],
  ]) {
    it(`spreads ${title} off over their hours, after a boot ${boot}`, async () => {
      await begin(undefined, boot === 'in 1970');
      await home.run(2 * HOUR);
      await home.restart(offMs, BOOTS[boot]);
      await home.run(30 * SECOND, 10 * SECOND);
      if (isWritten) await settle();
      home.host.setClock();
      await home.run(2 * HOUR);
      await assertExact();
      const whole = (await rows()).slice(1, -1);
      assert.deepEqual([...new Set(whole.map(({ value }) => Math.round(value)))], [500]);
      assert.deepEqual([whole[0].isEstimate, whole[2].isEstimate, whole.at(-1).isEstimate], [false, true, false]);
    });
  }

  // The rules do not depend on the kind of database, and the cases above have run their SQL on both.
  if (place.kind !== 'sqlite') return;

  it('moves the readings of a clock that is set days later, thinned ones too', async () => {
    await begin((time) => 300 + 100 * (Math.floor(time / HOUR) % 5));
    await home.run(HOUR);
    await home.restart(12 * HOUR, BOOTS['at the time of its shutdown']);
    await home.run(3 * DAY);
    await settle();
    assert.ok((await home.db.sql('SELECT count(*) AS count FROM meterproof_readings'))[0].count < 3000);
    home.host.setClock();
    await home.run(HOUR);
    for (const { start, end, value, isEstimate } of (await rows()).slice(14, -1)) {
      const expected = home.usedBy(Date.parse(end)) - home.usedBy(Date.parse(start));
      assert.deepEqual([start, Math.round(value), isEstimate], [start, Math.round(expected), false]);
    }
  });

  it('moves what a first start stored in 1970, though no telegram follows the step', async () => {
    await begin(undefined, true);
    await home.restart(0, BOOTS['in 1970']);
    await home.run(3 * MINUTE);
    await settle();
    home.host.setClock();
    await home.restart(SECOND);
    await assertExact();
    const [{ lastSeen, isSilent }] = await home.db.ask({});
    assert.deepEqual([Date.parse(lastSeen), isSilent], [home.truth.at(-1)[0], false]);
  });

  for (const [title, steps] of [
    ['in the next run', (stillWrong) => stillWrong],
    ['while Node-RED is down', () => undefined],
  ]) {
    it(`moves the readings of an earlier run, when the clock is set ${title}`, async () => {
      await begin();
      await home.run(HOUR);
      await home.restart(7 * DAY, BOOTS['at the time of its shutdown']);
      await home.run(3 * MINUTE);
      await home.restart(20 * SECOND, (shown) => steps(shown + 20 * SECOND) ?? home.host.time);
      await home.run(MINUTE);
      home.host.setClock();
      await home.run(HOUR);
      (await times()).forEach((time, index) => assert.ok(Math.abs(time - home.truth[index][0]) < 2 * MINUTE));
      const days = (await rows('day')).slice(1, -1);
      assert.deepEqual([...new Set(days.map(({ value }) => Math.round(value / 10)))], [1200]);
    });
  }

  for (const [age, ageMs] of [
    ['a young', 10 * MINUTE],
    ['an old', 3 * HOUR],
  ]) {
    for (const [title, errorMs] of [
      ['years ahead', YEARS],
      ['an hour behind', -HOUR],
      ['in 1970', -START],
    ]) {
      it(`shows no trace of a clock that was ${title} for a telegram, in ${age} run`, async () => {
        await begin();
        await home.run(ageMs);
        home.host.errorMs = errorMs;
        await home.run(MINUTE);
        await settle();
        home.host.setClock();
        await home.run(5 * MINUTE);
        await assertExact();
        assert.equal(await countEstimates(), 0);
        const [{ values, isSilent }] = await home.db.ask({});
        assert.deepEqual([Math.round(values.energyImport), isSilent], [Math.round(home.total), false]);
      });
    }

    it(`takes back a clock years ahead after a restart, and has thinned nothing, in ${age} run`, async () => {
      await begin();
      await home.run(ageMs, ageMs / 3000);
      home.host.errorMs = YEARS;
      await home.run(MINUTE);
      await settle();
      await home.restart(MINUTE);
      await home.run(MINUTE);
      await settle();
      const stored = await home.db.sql('SELECT at FROM meterproof_readings ORDER BY at');
      assert.deepEqual(
        stored.map((row) => row.at),
        home.truth.map(([time]) => time),
      );
    });
  }

  it('moves the readings back when a clock that started an hour ahead is set', async () => {
    await begin();
    await home.run(HOUR);
    await home.restart(MINUTE, (shown) => shown + HOUR + MINUTE);
    await home.run(3 * HOUR);
    home.host.setClock();
    await home.run(10 * MINUTE);
    await assertExact();
  });

  it('keeps the order and marks the rows, when the clock steps back and there is no room', async () => {
    await begin();
    await home.run(HOUR);
    await home.restart(MINUTE);
    await home.run(HOUR);
    home.host.errorMs = -HOUR;
    await home.run(5 * HOUR);
    const all = await rows();
    assert.equal(Math.round(all.reduce((sum, { value }) => sum + value, 0)), 3500);
    assert.ok(all.slice(1, -1).every(({ value, isEstimate }) => isEstimate || Math.round(value) === 500));
    assert.deepEqual([all.at(-2).isEstimate, (await times()).at(-1)], [false, Date.now()]);
  });

  it('believes the clock after a day, when a first start ran years ahead for hours', async () => {
    await begin();
    await home.restart(0, (shown) => shown + YEARS);
    await home.run(3 * HOUR, 10 * MINUTE);
    await home.restart(MINUTE);
    await home.run(DAY + 3 * HOUR, 10 * MINUTE);
    (await times()).forEach((time, index) => assert.ok(Math.abs(time - home.truth[index][0]) < 15 * MINUTE));
  });

  it('moves nothing when a virtual machine wakes up', async () => {
    await begin();
    await home.run(10 * MINUTE);
    home.use(12 * HOUR);
    home.host.pause(12 * HOUR);
    await home.run(10 * MINUTE);
    await assertExact();
  });

  it('moves what came between the waking of a virtual machine and the step of its clock', async () => {
    await begin();
    await home.run(3 * HOUR);
    home.use(7 * DAY);
    home.host.pause(7 * DAY);
    home.host.errorMs = -7 * DAY;
    await home.run(5 * MINUTE);
    home.host.setClock();
    await home.run(MINUTE);
    await assertExact();
  });

  it('takes no large plant, coarse total or single wrong one for a wrong clock', async () => {
    await begin();
    const send = async (meterId, energyImport) =>
      home.db.store([reading(meterId, 0, { energyImport }, { receivedAt: new Date(Date.now()).toISOString() })]);
    for (let minute = 1; minute <= 300; minute++) {
      if (minute === 200) await home.restart(0);
      home.pass(MINUTE);
      await send('plant', 5001 * minute);
      await send('hourly total', 1 + 9001 * Math.floor(minute / 60));
      await send('house', minute === 100 ? 9e6 : 10 * minute);
    }
    assert.equal(await countEstimates(), 0);
  });

  it('marks the rows of a clock that is never set', async () => {
    await begin();
    await home.run(2 * HOUR);
    await home.restart(12 * HOUR, BOOTS['at the time of its shutdown']);
    await home.run(2 * HOUR);
    assert.deepEqual(
      (await rows()).filter(({ value }) => value > 600).map(({ isEstimate }) => isEstimate),
      [true],
    );
  });

  it('judges silence by the time that has passed, whatever the clock shows', async () => {
    await begin();
    const isSilent = async () => (await home.db.ask({}))[0].isSilent;
    await home.run(2 * HOUR);
    home.host.errorMs = DAY;
    assert.equal(await isSilent(), false);
    home.host.errorMs = -DAY;
    home.pass(4 * MINUTE);
    assert.equal(await isSilent(), true);
  });

  it('leaves alone what has its own time, and what came from the past', async () => {
    await begin();
    await home.restart(DAY, BOOTS['in 1970']);
    const receivedAt = new Date(Date.now()).toISOString();
    await home.db.store([{ ...record(1, at(60, 'C', 10)), receivedAt }]);
    await settle();
    home.host.setClock();
    await home.db.store([reading('B', 5, { energyImport: 1 }), reading('B', 1e7, { energyImport: 2 })]);
    const series = await home.db.ask({ query: 'series', value: 'energyImport' });
    assert.deepEqual(
      series.map(({ meterId, time }) => [meterId, Date.parse(time) - START]),
      [
        ['B', 5 * MINUTE],
        ['TEST-1', 11 * HOUR],
        ['B', DAY],
      ],
    );
  });

  describe('for records that were stamped elsewhere', () => {
    /** Each is its true minute, and the minute that it was stamped with. All come long afterwards. */
    async function replay(...parts) {
      await begin();
      home.pass(100 * DAY);
      for (const part of parts) {
        await home.db.store(
          part.map(([minute, shown]) => reading('A', shown, { energyImport: 1000 + (500 * minute) / 60 })),
        );
        await settle();
      }
      return (await rows()).map(({ value, isEstimate }) => [Math.round(value), isEstimate]);
    }
    const span = (from, to, errorMinutes = 0) =>
      Array.from({ length: to - from + 1 }, (_, index) => [from + index, from + index + errorMinutes]);
    const total = (found) => found.reduce((sum, [value]) => sum + value, 0);

    for (const [title, off, error] of [
      ['twelve hours', 720, -720],
      ['seven days', 10_080, -10_080],
      ['seven days, after a boot at the time last saved,', 10_080, -10_120],
    ]) {
      it(`spreads ${title} off over their hours`, async () => {
        const found = await replay(span(0, 120), span(120 + off, 121 + off, error), span(122 + off, 300 + off));
        assert.equal(found.length, 5 + off / 60);
        assert.ok(found.every(([value, isEstimate]) => value === 500 || (isEstimate && Math.abs(value - 500) < 20)));
      });
    }

    it('takes back a record with an impossible time', async () => {
      const found = await replay(span(0, 90), span(91, 91, 1e7), span(92, 180));
      assert.deepEqual([found.length, total(found), (await home.db.ask({}))[0].values.energyImport], [3, 1500, 2500]);
    });

    it('marks the hours that a step back mixes', async () => {
      const found = await replay(span(0, 120), span(121, 300, -60.5));
      assert.deepEqual([found.map(([, isEstimate]) => isEstimate), total(found)], [[false, true, true, false], 2500]);
    });
  });

  it('leaves an empty database empty, so that it still takes a restore', async () => {
    await begin();
    home.host.errorMs = DAY;
    await home.db.ask({});
    await home.db.database.archive.flush();
    assert.deepEqual(await home.db.sql('SELECT size FROM meterproof_inbox'), []);
  });

  it('is not misled by a record that is sent again after a restart', async () => {
    await begin();
    await home.run(MINUTE, 10 * SECOND);
    const again = reading('A', 1, { energyImport: Math.round(home.total * 1000) / 1000, power: 500 });
    await home.restart(10 * SECOND);
    await home.db.store([again]);
    await home.run(MINUTE, 10 * SECOND);
    await assertExact();
  });

  it('gives rows that add up to the rise, none both wrong and unmarked, whatever happens', async () => {
    const minutes = (least, most) => fc.integer({ min: least, max: most }).map((count) => count * MINUTE);
    const off = fc.oneof(minutes(0, 30), minutes(60, 10_000));
    const event = fc.oneof(
      fc.record({ type: fc.constant('outage'), off }),
      fc.record({
        type: fc.constant('boot'),
        off,
        boot: fc.constantFrom(...Object.keys(BOOTS)),
        unsetFor: fc.oneof(minutes(1, 3), minutes(4, 200)),
        isRestarted: fc.boolean(),
      }),
      fc.record({
        type: fc.constant('stray'),
        errorMs: fc.oneof(minutes(-3000, 3000), fc.constantFrom(YEARS, -YEARS, -START)),
        lasts: minutes(1, 90),
      }),
      fc.record({ type: fc.constant('new id'), newTotal: fc.constantFrom(undefined, 0, 9e7) }),
    );
    const HAPPEN = {
      outage: ({ off }) => home.restart(off),
      async boot({ off, boot, unsetFor, isRestarted }) {
        await home.restart(off, BOOTS[boot]);
        await home.run(unsetFor);
        if (isRestarted) await home.restart(10 * SECOND, (shown) => shown + 10 * SECOND);
        await home.run(MINUTE);
        home.host.setClock();
      },
      async stray({ errorMs, lasts }) {
        home.host.errorMs = errorMs;
        await home.run(lasts);
        home.host.setClock();
      },
      async 'new id'({ newTotal }) {
        const old = home.meterId;
        home.meterId += '+';
        home.total = newTotal ?? home.total;
        await home.run(5 * MINUTE);
        await mergeMeters(home.db.database, old, home.meterId);
      },
    };
    const db = place.open(await place.locate());
    let meters = 0;
    const property = fc.asyncProperty(
      fc.array(fc.tuple(event, minutes(2, 150), fc.boolean()), { minLength: 1, maxLength: 4 }),
      fc.constantFrom('UTC', 'Europe/Berlin', 'Asia/Kathmandu', 'America/St_Johns'),
      async (events, timeZone) => {
        const wattsAt = (time) => 200 + 400 * (Math.floor(time / (50 * MINUTE)) % 3);
        home?.host.restore();
        home = new Household(db, Date.UTC(2026, 2, 28, 20), wattsAt);
        home.meterId = `M${++meters}`;
        await home.run(70 * MINUTE);
        for (const [happening, after, isWritten] of events) {
          await HAPPEN[happening.type](happening);
          if (isWritten) await settle();
          await home.run(after);
        }
        // At a replacement, the minute between the two meters is not known.
        const unknown = events.filter(([{ newTotal }]) => newTotal !== undefined).length * 17;
        for (const per of ['hour', 'day']) {
          const all = await home.db.ask({ query: 'consumption', per, meterId: home.meterId }, { timeZone });
          const lost = home.truth.at(-1)[1] - home.truth[0][1] - all.reduce((sum, { value }) => sum + value, 0);
          assert.ok(lost > -0.01 && lost < unknown + 0.01, `${lost} Wh are lost`);
          for (const { start, end, value, isEstimate } of all) {
            const expected = home.usedBy(Date.parse(end)) - home.usedBy(Date.parse(start));
            assert.ok(isEstimate || Math.abs(value - expected) < 17, `${per} ${start}: ${value}, not ${expected}`);
          }
        }
      },
    );
    await check(property, Number(process.env.CLOCK_RUNS ?? 15));
  });
});
