const assert = require('node:assert/strict');
const { householdAt } = require('../../../dist/lib/sim/household');
const { PROFILES } = require('../../../dist/lib/sim/load-profiles');
const { pastImports, pastReadings } = require('../../../dist/lib/sim/past');

const DAY = 86_400_000;
const NOW = Date.UTC(2026, 9, 5, 11, 7);

describe('the simulated homes', function () {
  this.timeout(60_000);
  const used = (profile, field, from, days) =>
    householdAt(from + days * DAY, 1, profile)[field] - householdAt(from, 1, profile)[field];

  it('have totals that never fall, and that follow from their power', () => {
    for (const profile of PROFILES) {
      const first = householdAt(NOW, 1, profile);
      let before = first;
      let wattHours = 0;
      for (let time = NOW + 7000; time < NOW + DAY; time += 7000) {
        const state = householdAt(time, 1, profile);
        for (const field of ['wattHours', 'lowTariffWattHours', 'exportWattHours', 'gasM3'])
          assert.ok(state[field] >= before[field], field);
        wattHours += (state.watts * 7) / 3600;
        before = state;
      }
      const counted = before.wattHours - before.exportWattHours - (first.wattHours - first.exportWattHours);
      assert.ok(Math.abs(counted - wattHours) < 50, `${profile}: ${counted}, not ${wattHours}`);
    }
  });

  it('heat in winter, feed in in summer, and differ from day to day', () => {
    const january = Date.UTC(2026, 0, 5);
    const july = Date.UTC(2026, 6, 1);
    assert.ok(used('heat-pump', 'wattHours', january, 28) > 4 * used('heat-pump', 'wattHours', july, 28));
    assert.ok(used('flat', 'gasM3', january, 28) > 4 * used('flat', 'gasM3', july, 28));
    assert.ok(
      used('solar-house', 'exportWattHours', july, 28) > 4 * used('solar-house', 'exportWattHours', january, 28),
    );
    const days = Array.from({ length: 14 }, (_, day) => used('solar-house', 'wattHours', january + day * DAY, 1));
    assert.ok(Math.max(...days) > 1.3 * Math.min(...days));
  });

  it('have imported totals that end on their first readings', () => {
    const first = new Map();
    for (const { meterId, values, subMeters = [], receivedAt } of pastReadings(NOW)) {
      if (first.has(meterId)) break;
      for (const meter of [{ meterId, values }, ...subMeters])
        first.set(meter.meterId, { ...meter.values, receivedAt });
    }
    const imports = pastImports(NOW);
    assert.equal(imports.length, first.size);
    for (const { meterId, series } of imports) {
      for (const { name, starts, values } of series) {
        assert.ok(NOW - starts[0] > 395 * DAY);
        assert.equal(starts.at(-1), Date.parse(first.get(meterId).receivedAt));
        assert.ok(
          Math.abs(values.at(-1) - first.get(meterId)[name]) <= (name === 'volume' ? 0.001 : 1),
          `${meterId} ${name}`,
        );
      }
    }
  });
});
