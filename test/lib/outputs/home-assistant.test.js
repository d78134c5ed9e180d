const assert = require('node:assert/strict');
const { HomeAssistant } = require('../../../dist/lib/outputs/home-assistant');
const { reading } = require('../../support/readings');

const configsIn = (publications) =>
  publications.filter(({ topic }) => topic.endsWith('/config')).map(({ payload }) => payload);

describe('Home Assistant discovery', () => {
  let home;
  beforeEach(() => (home = new HomeAssistant('homeassistant', String)));

  it('announces values and sub-meters as the energy dashboard needs them, under the ids of version 1', () => {
    const subMeters = [{ meterId: 'G/1', medium: 'gas', time: null, values: { volume: 12.5 } }];
    const configs = configsIn(home.publish(reading('1EMH 01', 0, { energyImport: 5, power: 2 }, { subMeters })));
    assert.deepEqual(
      configs.map((config) => [config.unique_id, config.device_class, config.state_class, config.unit_of_measurement]),
      [
        ['meterproof_G_1_volume', 'gas', 'total', 'm³'],
        ['meterproof_1EMH_01_energyImport', 'energy', 'total', 'Wh'],
        ['meterproof_1EMH_01_power', 'power', 'measurement', 'W'],
      ],
    );
  });

  it('keeps meters without an id apart', () => {
    const nameless = ['cellar', 'garage'].map((source) => reading(null, 0, { power: 1 }, { source }));
    assert.equal(
      new Set(configsIn(nameless.flatMap((record) => home.publish(record))).map(({ unique_id: id }) => id)).size,
      2,
    );
  });

  it('does not turn a total back for a late record', () => {
    home.publish(reading('A', 5, { energyImport: 50 }));
    assert.deepEqual(home.publish(reading('A', 4, { energyImport: 40 })), []);
  });

  it('makes a silent meter unavailable once, and available when it is back', () => {
    const hear = (second) => home.publish(reading('A', second / 60, { power: 1 }), 1000 * second);
    const availability = (publications) =>
      publications.filter(({ topic }) => topic.endsWith('availability')).map(({ payload }) => payload);
    for (let second = 0; second <= 100; second += 5) hear(second);
    const steps = [home.silenced(110_000), home.silenced(200_000), home.silenced(300_000), hear(400)];
    assert.deepEqual(steps.map(availability), [[], ['offline'], [], ['online']]);
  });
});
