const assert = require('node:assert/strict');
const fs = require('node:fs');
const { parse } = require('csv-parse/sync');
const { readTariff } = require('../../../dist/lib/billing/tariffs/price-list');
const { readCards } = require('../../../dist/lib/outputs/views/cards');
const { readDetail } = require('../../../dist/lib/outputs/views/detail');
const { writeDetailCsv } = require('../../../dist/lib/outputs/views/detail-csv');
const { readLoad } = require('../../../dist/lib/outputs/views/load');
const { findPresentPower } = require('../../../dist/lib/outputs/views/present-power');
const { readUsage } = require('../../../dist/lib/outputs/views/usage');
const { readView } = require('../../../dist/lib/store/view');
const { describeDatabases } = require('../../support/databases');
const { readingAt } = require('../../support/money');
const { HOUR, history, readingAgo, solarHouse } = require('../../support/homes');

const VIEW = { ...readView({ timeZone: 'Europe/Berlin' }), firstMeter: '' };
const withRate = (rate) => ({ ...VIEW, tariff: readTariff({ rates: [{ from: '2020-01-01', ...rate }] }) });

const rejectedAgo = (seconds, code, more) =>
  readingAgo(seconds, null, {}, { reason: { code, message: `Remedy for ${code}.` }, ...more });

describe('the power on a card', () => {
  const NOW = 1e12;
  const find = (ages, isSigned = false) => {
    const latest = Object.fromEntries(
      Object.entries(ages).map(([name, [age, value]]) => [name, [NOW - 1000 * age, value]]),
    );
    const power = findPresentPower({ latest, isSigned, at: Math.max(...Object.values(latest).map(([at]) => at)) }, NOW);
    return power && `${power.name} ${power.value} ${power.isNow ? 'now' : 'earlier'}`;
  };

  it('is "now" for a minute, and then has its time as long as no telegram has come without it', () => {
    assert.equal(find({ power: [59, 400] }), 'power 400 now');
    assert.equal(find({ power: [600, 400], energyImport: [600, 1] }), 'power 400 earlier');
    assert.equal(find({ power: [600, 400], energyImport: [2, 1] }), undefined);
    assert.equal(find({ energyImport: [2, 1] }), undefined);
  });

  it("is gone soon after a charger's last record", () => {
    assert.equal(find({ power: [5, 10_400] }, true), 'power 10400 now');
    assert.equal(find({ power: [20, 10_400] }, true), undefined);
  });

  it('is apparent power, under that name, only where there is no other', () => {
    assert.equal(find({ apparentPower: [1, 900] }), 'apparentPower 900 now');
    assert.equal(find({ apparentPower: [1, 0], apparentPowerExport: [1, 700] }), 'apparentPower -700 now');
    assert.equal(find({ apparentPower: [1, 900], power: [1, 800] }), 'power 800 now');
  });
});

describeDatabases("the dashboard's views of meters", (place) => {
  let location;
  let database;
  let store;
  beforeEach(async () => {
    location = await place.locate();
    ({ database, store } = place.open(location));
  });

  it('give a span the figures that it has as one period, also where its bars are estimates', async () => {
    const view = withRate({ price: 0.3333, yearlyCharge: 100, vat: 19, exportPrice: 0.07 });
    const pick = ({ used, exported, cost }) => [
      ...[used, exported].map((one) => [one.value, one.isEstimate, one.isPartial]),
      cost,
    ];
    for (const [meterId, hours] of Object.entries({ dense: 1, sparse: 9 })) {
      const at = (index) => new Date(Date.UTC(2025, 5, 3) + index * hours * HOUR).toISOString();
      const values = (index) => ({ energyImport: 1000 + 111 * index, energyExport: 1000 + 7 * index });
      await store(Array.from({ length: 60 / hours }, (_, index) => readingAt(meterId, at(index), values(index))));
      const detail = await readDetail(database, view, { meterId, span: 'week' });
      const whole = await database.archive.read(async (read) =>
        readUsage(read, await read.meter(meterId), detail, view),
      );
      assert.deepEqual(pick(detail), pick(whole));
      assert.equal(detail.cost.isEstimate, false);
    }
  });

  it('tell a meter that is rejected from one that is silent, until it is accepted again', async () => {
    const describeCards = async () => {
      const { items, rejected } = await readCards(database, VIEW, '', 0);
      const state = ({ silence }) => (silence ? (silence.rejected?.reason.code ?? 'silent') : 'read');
      return [
        ...items.map((card) => `${card.name} ${state(card)}`),
        ...rejected.map(({ name, reason }) => `? ${name} ${reason.code}`),
      ];
    };
    const heard = (meterId, source, age) =>
      [2, 1, 0].map((more) => readingAgo(age + more, meterId, { power: 1 }, { source }));
    await store([...heard('A', 'usb0', 600), ...heard('B', 'usb1', 600), ...heard('C', 'usb2', 1)]);
    await store([
      rejectedAgo(50, 'bad-checksum', { source: 'usb0' }),
      rejectedAgo(0.1, 'bad-checksum', { source: 'usb2' }),
      rejectedAgo(40, 'no-telegram', { source: 'usb3' }),
      rejectedAgo(30, 'missing-key', { source: 'usb3', details: { systemTitle: 'TITLE' } }),
      rejectedAgo(20, 'missing-key', { source: 'usb2', meterId: 'NEIGHBOUR', format: 'oms' }),
      rejectedAgo(1200, 'wrong-key', { source: 'usb4' }),
    ]);
    assert.deepEqual(await describeCards(), [
      'A bad-checksum',
      'B silent',
      'C read',
      '? NEIGHBOUR missing-key',
      '? TITLE missing-key',
    ]);
    await store([rejectedAgo(10, 'meter-silent', { source: 'usb0', meterId: 'A' }), ...heard('D', 'usb3', 0)]);
    assert.deepEqual(await describeCards(), ['A silent', 'B silent', 'C read', 'D read', '? NEIGHBOUR missing-key']);
  });

  it('put the meter first that the node names, and open a new one on its live power', async () => {
    await store(
      ['A', 'B'].flatMap((id) => [20, 10, 0].map((age) => readingAgo(age, id, { apparentPower: 500 + age }))),
    );
    const { items } = await readCards(database, { ...VIEW, firstMeter: 'b' }, '', 0);
    assert.deepEqual(
      items.map(({ name, isFirst }) => [name, isFirst]),
      [
        ['B', true],
        ['A', false],
      ],
    );
    const { span, powerName, chart } = await readDetail(database, VIEW, { meterId: 'B' });
    assert.deepEqual(
      [span, powerName, chart.points.map(({ value }) => value)],
      ['live', 'apparentPower', [520, 510, 500]],
    );
    assert.equal(await readDetail(database, VIEW, { meterId: 'C' }), null);
  });

  it('find the base load beside solar power, and the highest quarter hour', async () => {
    await store([
      ...solarHouse(),
      ...history('LOCKED', '2026-03-01T00:00Z', '2026-03-02T00:00Z', () => 0).map((own, index) => ({
        ...own,
        values: { energyImport: 1000 * (index >> 3) + 5e6 },
      })),
    ]);
    const march = { from: Date.parse('2026-03-01T00:00+01:00'), to: Date.parse('2026-04-01T00:00+02:00') };
    assert.deepEqual(await readLoad(database, VIEW.calendar, 'ROOF', march), {
      base: 400,
      // A higher one may lie in the hours that are missing.
      peak: { value: 2400, time: Date.parse('2026-03-03T19:00+01:00'), isEstimate: true },
    });
    assert.deepEqual(await readLoad(database, VIEW.calendar, 'LOCKED', march), {});
  });

  if (place.kind !== 'sqlite') return;

  it('write nothing', async () => {
    await store([readingAgo(9, 'A', { energyImport: 1, power: 1 })]);
    await store([readingAgo(0, 'A', { energyImport: 3, power: 2 })]);
    const readFiles = () => [location.path, `${location.path}-wal`].map((file) => fs.readFileSync(file));
    const before = readFiles();
    const view = withRate({ price: '0.3' });
    assert.equal((await readCards(database, view, '', 0)).items[0].total, 3);
    await readDetail(database, view, { meterId: 'A', span: 'week' });
    assert.deepEqual(readFiles(), before);
  });

  it('compare like with like, and nothing that is known only in part', async () => {
    // 100 W in 2025 and 200 W in 2026, but 400 W on the last day, until noon.
    const wattsAt = (time) =>
      time >= Date.parse('2026-03-10T00:00+01:00') ? 400 : time >= Date.parse('2026-01-01T00:00+01:00') ? 200 : 100;
    await store(history('M', '2025-03-05T00:00+01:00', '2026-03-10T12:00+01:00', wattsAt, 12 * HOUR));
    const compare = async (span, at) => {
      const { used, comparisons } = await readDetail(database, VIEW, { meterId: 'M', span, at: at && Date.parse(at) });
      const describe = ({ against, value, change, isUpToSamePoint }) =>
        `${against} ${value} ${change.toFixed(2)}${isUpToSamePoint ? ' so far' : ''}`;
      return [used.value, ...comparisons.map(describe)];
    };
    assert.deepEqual(await compare('day'), [4800, 'day 2400 1.00 so far', 'lastYear 1200 3.00 so far']);
    assert.deepEqual(await compare('day', '2026-03-09T12:00Z'), [4800, 'day 4800 0.00', 'lastYear 2400 1.00']);
    assert.deepEqual(await compare('week'), [9600, 'week 7200 0.33 so far', 'lastYear 3600 1.67 so far']);
    assert.deepEqual(await compare('month'), [48_000, 'month 45600 0.05 so far']);
    assert.deepEqual(await compare('month', '2026-02-10T00:00Z'), [28 * 4800, `month ${31 * 4800} -0.10`]);
    assert.equal((await compare('year')).length, 1);
    assert.equal((await compare('month', '2025-03-10T00:00Z')).length, 1);
    const { bars, used } = await readDetail(database, VIEW, { meterId: 'M', span: 'all' });
    assert.deepEqual([bars.length, bars[0].used.isPartial], [2, true]);
    assert.equal(bars[0].used.value + bars[1].used.value, used.value);
  });

  it('lay the hours of a year out by the clock, through both of its changes', async () => {
    await store(history('SPRING', '2025-03-30T00:00+01:00', '2025-03-31T00:00+02:00', () => 100));
    await store(history('AUTUMN', '2025-10-26T00:00+02:00', '2025-10-27T00:00+01:00', () => 100));
    const readNight = async (meterId) => {
      const { days } = (await readDetail(database, VIEW, { meterId, span: 'year', chart: 'heatMap' })).chart;
      const known = days.filter(({ hours }) => hours.some(Boolean));
      assert.deepEqual([days.length, known.length], [365, 1]);
      return known[0].hours.slice(0, 4);
    };
    assert.deepEqual(await readNight('SPRING'), [100, 100, null, 100]);
    assert.deepEqual(await readNight('AUTUMN'), [100, 100, 200, 100]);
    const { content } = await writeDetailCsv(
      database,
      VIEW,
      { meterId: 'AUTUMN', span: 'year', chart: 'heatMap' },
      'en',
    );
    const starts = parse(content, { bom: true, columns: true }).map(({ Start }) => Start);
    assert.deepEqual(
      [starts.length, starts[2], starts[3]],
      [25, '2025-10-26T02:00:00+02:00', '2025-10-26T02:00:00+01:00'],
    );
  });

  it('never show a missing price as no cost, and offer prices only where they change', async () => {
    await store(solarHouse());
    const flat = withRate({ from: '2026-03-03', price: '0.30', exportPrice: '0' });
    const month = await readDetail(database, flat, { meterId: 'ROOF', span: 'month' });
    assert.deepEqual([month.cost.total, month.cost.reason.code], [null, 'price-missing']);
    const { content } = await writeDetailCsv(database, flat, { meterId: 'ROOF', span: 'month' }, 'de');
    assert.deepEqual(content.split('\r\n').slice(2, 4), [
      '2026-03-02T00:00:00+01:00;2026-03-03T00:00:00+01:00;7,2;9;;nein;nein',
      '2026-03-03T00:00:00+01:00;2026-03-04T00:00:00+01:00;7,7;9;2,31;nein;nein',
    ]);
    const request = { meterId: 'ROOF', span: 'day', chart: 'prices' };
    assert.equal((await readDetail(database, flat, request)).chart.type, 'usage');
    const nightly = withRate({ price: '0.30', windows: [{ from: '22:00', to: '06:00', price: '0.20' }] });
    const { steps } = (await readDetail(database, nightly, request)).chart;
    assert.deepEqual(
      steps.map(({ price }) => Number(price)),
      [0.2, 0.3, 0.2],
    );
  });

  it('give two meters whose ids look alike two file names', async () => {
    const ids = ['a/b', 'a_b', 'A_B'];
    await store(ids.map((id) => readingAgo(0, id, { power: 1 })));
    const files = await Promise.all(ids.map((meterId) => writeDetailCsv(database, VIEW, { meterId }, 'en')));
    assert.equal(new Set(files.map(({ name }) => name.toLowerCase())).size, 3);
  });
});
