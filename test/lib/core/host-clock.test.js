const assert = require('node:assert/strict');
const os = require('node:os');
const { mock } = require('node:test');
const { hostClock } = require('../../../dist/lib/core/host-clock');
const { FakeHost } = require('../../support/host');
const { START } = require('../../support/readings');

const HOUR = 3_600_000;

describe("the host's clock", () => {
  let host, uptime;
  const steps = () => [hostClock.read().state.steps, hostClock.read().state.steppedMs];

  beforeEach(() => {
    host = new FakeHost(START);
    uptime = 100;
    mock.method(os, 'uptime', () => uptime);
    hostClock.read();
  });
  afterEach(() => {
    mock.restoreAll();
    host.restore();
  });

  it('counts steps in both directions, but no drift', () => {
    for (let hour = 0; hour < 9; hour++) {
      host.errorMs += 1000;
      assert.deepEqual(steps(), [0, 0]);
    }
    host.errorMs += 5 * HOUR;
    assert.deepEqual(steps(), [1, 5 * HOUR]);
    host.errorMs -= HOUR;
    assert.deepEqual(steps(), [2, 4 * HOUR]);
  });

  it('does not take a suspended host for a step', () => {
    host.pause(8 * HOUR);
    uptime += 8 * 3600;
    assert.deepEqual(steps(), [0, 0]);
  });

  it('corrects an arrival from just before a step, leaves the past, and takes the impossible for now', () => {
    const before = Date.now();
    host.errorMs = HOUR;
    host.pass(5);
    const now = Date.now();
    assert.deepEqual(
      [before, now - 9, START - HOUR, now + HOUR, 30_000].map((time) => {
        const arrival = hostClock.placeArrival(time);
        return [arrival.time, arrival.clock !== undefined];
      }),
      [
        [now - 5, true],
        [now - 9, true],
        [START - HOUR, false],
        [now, true],
        [now, true],
      ],
    );
  });
});
