const assert = require('node:assert/strict');
const { Devices } = require('../../../dist/lib/outputs/hass/devices');
const { HomeAssistant } = require('../../../dist/lib/outputs/hass/home-assistant');
const { at, record } = require('../../support/charges');
const { reading } = require('../../support/readings');

const MINUTE = 60_000;
const payloadsAt = (publications, ending) =>
  publications.filter(({ topic }) => topic.endsWith(ending)).map(({ payload }) => payload);

describe('Home Assistant discovery', () => {
  let devices;
  let home;

  function start(minIntervalMs = 0) {
    devices = new Devices();
    home = new HomeAssistant('homeassistant', String, devices, minIntervalMs);
  }

  /** A deploy, or with `isClean` false a crash. The new process counts its time from `now` too. */
  function restart(now, isClean = true) {
    const stored = JSON.parse(JSON.stringify(devices.takeUnstored(now, isClean)));
    start();
    devices.restore(stored, now);
  }

  const hear = (minute, values, more) => home.publish(reading('A', minute, values, more), minute * MINUTE);
  /** What is published of totals that come one a minute. */
  const totals = (values, name = 'energyImport') =>
    payloadsAt(
      values.flatMap((value, minute) => hear(minute, { [name]: value })),
      `/${name}`,
    );

  beforeEach(() => start());

  it('announces values and sub-meters as the energy dashboard needs them, under the ids of version 1', () => {
    const subMeters = [{ meterId: 'G/1', medium: 'gas', time: null, values: { volume: 12.5 } }];
    const telegram = reading('1EMH 01', 0, { energyImport: 5, power: 2, apparentPower: 3 }, { subMeters });
    assert.deepEqual(
      payloadsAt(home.publish(telegram), '/config').map((config) => [
        config.unique_id,
        config.device_class,
        config.state_class,
        config.unit_of_measurement,
      ]),
      [
        ['meterproof_G_1_volume', 'gas', 'total', 'm³'],
        ['meterproof_1EMH_01_energyImport', 'energy', 'total', 'Wh'],
        ['meterproof_1EMH_01_power', 'power', 'measurement', 'W'],
        ['meterproof_1EMH_01_apparentPower', 'apparent_power', 'measurement', 'VA'],
      ],
    );
  });

  it('keeps meters without an id apart', () => {
    const nameless = ['cellar', 'garage'].map((source) => reading(null, 0, { power: 1 }, { source }));
    const configs = payloadsAt(
      nameless.flatMap((each) => home.publish(each)),
      '/config',
    );
    assert.equal(new Set(configs.map(({ unique_id: id }) => id)).size, 2);
  });

  it('keeps ids apart that make the same topic, whichever is heard first after a deploy', () => {
    const findTopic = (meterId) => home.publish(reading(meterId, 0, { power: 1 }), 0).at(-1).topic;
    const topics = ['A.1', 'A/1', 'A_1'].map(findTopic);
    assert.deepEqual([topics[0], new Set(topics).size], ['meterproof/A_1/power', 3]);
    restart(0);
    assert.deepEqual(['A_1', 'A/1', 'A.1'].map(findTopic).reverse(), topics);
  });

  it('does not turn a value back for a late record, also after a deploy', () => {
    hear(5, { energyImport: 50, power: 5 });
    assert.deepEqual(home.publish(reading('A', 4, { energyImport: 40, power: 4 }), 5 * MINUTE), []);
    restart(6 * MINUTE);
    const publications = home.publish(reading('A', 4, { energyImport: 40, power: 4 }), 6 * MINUTE);
    assert.deepEqual([payloadsAt(publications, '/energyImport'), payloadsAt(publications, '/power')], [[50], [5]]);
  });

  it('goes on when the clock steps back', () => {
    const { now } = Date;
    const live = (power) =>
      payloadsAt(
        home.publish(reading('A', 0, { power }, { receivedAt: new Date(Date.now()).toISOString() })),
        '/power',
      );
    live(1);
    try {
      Date.now = () => now() - 60 * MINUTE;
      assert.deepEqual([live(2), live(3)], [[2], [3]]);
    } finally {
      Date.now = now;
    }
  });

  for (const [title, heard, published] of [
    ['a stray 0', [900, 0, 901], [900, 901]],
    ['zeros, however long they last', [900, ...Array(30).fill(0), 930], [900, 930]],
    ['an old total after zeros', [900, ...Array(30).fill(0), 899, 930], [900, 930]],
    ['zeros before the first count', [0, 0, 9e6], [9e6]],
    ['a few old totals that come again', [900, 910, 901, 902, 903, 911], [900, 910, 911]],
    ['a single leap', [900, 9e6, 901], [900, 901]],
    ['a leap that is only repeated', [900, ...Array(300).fill(2e5), 901], [900, 901]],
  ]) {
    it(`holds back ${title}`, () => assert.deepEqual(totals(heard), published));
  }

  const counting = (from, count = 12) => Array.from({ length: count }, (_, index) => from + index);

  for (const [title, heard, published] of [
    ['a meter that starts lower', [900, ...counting(1)], [900, 910, 911]],
    ['a meter that starts far higher', [900, ...counting(9e6)], [900, 910, 911]],
    ['a counter that is reset twice', [900, ...counting(50), ...counting(1)], [900, 910, 911, 921, 922]],
    [
      'a meter whose own total comes back',
      [9e6, ...counting(1), ...counting(9e6 + 30)],
      [9e6, 9e6 + 10, 9e6 + 11, 9e6 + 40, 9e6 + 41],
    ],
  ]) {
    it(`continues the total of ${title}`, () => assert.deepEqual(totals(heard), published));
  }

  it('takes back a total that was a little too high', () => {
    assert.deepEqual(totals([5e6, 5e6 + 9000, ...counting(5e6 + 1)]), [5e6, 5e6 + 9000, 5e6 + 11, 5e6 + 12]);
  });

  it('continues the total of a charger that signs each charge from zero', () => {
    const signed = [0, 7, 0, 2].flatMap((kwh, index) => home.publish(record(1 + index, at(index, 'C', kwh)), 0));
    assert.deepEqual(payloadsAt(signed, '/energyImport'), [0, 7000, 7000, 9000]);
  });

  it('continues a total through a crash', () => {
    hear(0, { energyImport: 900 });
    devices.takeUnstored(5 * MINUTE, false);
    for (const minute of counting(1, 11)) hear(minute, { energyImport: minute });
    restart(11 * MINUTE, false);
    assert.deepEqual(payloadsAt(hear(12, { energyImport: 12 }), '/energyImport'), [911]);
  });

  it('books seven days off, once the clock is set', () => {
    hear(0, { energyImport: 1000 });
    const atBoot = hear(1, { energyImport: 85_000 });
    const later = home.publish(reading('A', 7 * 1440, { energyImport: 85_010 }), 2 * MINUTE);
    assert.deepEqual([payloadsAt(atBoot, '/energyImport'), payloadsAt(later, '/energyImport')], [[], [85_010]]);
  });

  it('books a plant of 600 kW that is read each quarter hour', () => {
    const publications = counting(0, 7).flatMap((step) => hear(15 * step, { energyImport: 1 + 150_000 * step }));
    assert.deepEqual(payloadsAt(publications, '/energyImport'), [1, 450_001, 900_001]);
  });

  it("books no leap from a sub-meter's wrong count, and no water that flows back", () => {
    const publications = [500, 540, 540, 540, 540, 500.2, 500.19, 500.18, 500.19, 500.195, 500.3].flatMap(
      (volume, step) => {
        const time = new Date(Date.UTC(2026, 2, 1, 0, 5 * step)).toISOString();
        return hear(5 * step, {}, { subMeters: [{ meterId: 'G', medium: 'water', time, values: { volume } }] });
      },
    );
    assert.deepEqual(payloadsAt(publications, 'G/volume'), [500, 500.2, 500.3]);
  });

  it('publishes an export of 0, and the energy of a new charge', () => {
    assert.deepEqual(totals([0, 0], 'energyExport'), [0, 0]);
    assert.deepEqual(totals([500, 0, 10], 'chargeEnergy'), [500, 0, 10]);
  });

  it('updates a sensor once in the interval, and then with the last value of a meter that has stopped', () => {
    start(MINUTE);
    const heard = Array.from({ length: 130 }, (_, second) =>
      home.publish(reading('A', second / 60, { power: second }), 1000 * second),
    );
    const polled = [150, 180, 300].map((second) => payloadsAt(home.poll(1000 * second), '/power'));
    assert.deepEqual(
      [payloadsAt(heard.flat(), '/power'), polled],
      [
        [0, 60, 120],
        [[], [129], []],
      ],
    );
  });

  it('makes a silent meter unavailable once, and available when it is back', () => {
    for (let minute = 0; minute <= 5; minute++) hear(minute, { power: 1 });
    const steps = [home.poll(7 * MINUTE), home.poll(9 * MINUTE), home.poll(10 * MINUTE), hear(11, { power: 1 })];
    assert.deepEqual(
      steps.map((step) => payloadsAt(step, 'availability')),
      [[], ['offline'], [], ['online']],
    );
  });

  it('keeps an hourly meter online through a deploy, and makes it unavailable if it has died', () => {
    for (const minute of [0, 60, 120]) hear(minute, { energyImport: 1 + minute });
    restart(130 * MINUTE);
    hear(180, { energyImport: 200 });
    assert.deepEqual(home.poll(239 * MINUTE), []);
    restart(240 * MINUTE);
    const steps = [home.poll(350 * MINUTE), home.poll(370 * MINUTE)];
    assert.deepEqual(
      steps.map((step) => payloadsAt(step, 'availability')),
      [[], ['offline']],
    );
  });

  it('makes a gas meter unavailable whose own time stands still', () => {
    const subMeters = [{ meterId: 'G', medium: 'gas', time: '2026-03-01T00:00:00Z', values: { volume: 5 } }];
    const publications = Array.from({ length: 200 }, (_, minute) => hear(minute, { power: 1 }, { subMeters })).flat();
    assert.deepEqual([...new Set(payloadsAt(publications, 'G/availability'))], ['online', 'offline']);
    assert.deepEqual(payloadsAt(publications, 'G/volume'), [5]);
  });

  it('announces all after a deploy, but after a crash no total that may be outdated', () => {
    for (const [isClean, expected] of [
      [true, [7]],
      [false, []],
    ]) {
      start();
      hear(0, { energyImport: 7 });
      restart(0, isClean);
      const publications = home.announceAll(MINUTE);
      assert.equal(payloadsAt(publications, '/config').length, 1);
      assert.deepEqual(
        [payloadsAt(publications, 'availability'), payloadsAt(publications, '/energyImport')],
        [['online'], expected],
      );
    }
  });

  it('clears a removed meter once, also one that only an earlier release has announced', () => {
    hear(0, { power: 1 });
    const former = ['A', 'B.1'].map((meterId) => ({ meterId, mergedInto: null, valueNames: ['volume'], at: 1 }));
    devices.applyRemovals(former);
    const cleared = home.poll(0);
    assert.ok(cleared.every(({ payload, retain }) => payload === '' && retain));
    assert.deepEqual(cleared.map(({ topic }) => /meterproof_(.*)\/config/.exec(topic)?.[1]).filter(Boolean), [
      'A/volume',
      'A/power',
      'B_1/volume',
    ]);
    assert.deepEqual(home.poll(60 * MINUTE), []);
    assert.equal(payloadsAt(hear(61, { power: 1 }), '/config').length, 1);
    devices.applyRemovals(former);
    assert.deepEqual(home.poll(61 * MINUTE), []);
  });

  it('publishes a merged id under the meter that it went into', () => {
    devices.applyRemovals([{ meterId: 'A', mergedInto: 'B', valueNames: [], at: 1 }]);
    assert.equal(hear(0, { power: 1 }).at(-1).topic, 'meterproof/B/power');
  });
});
