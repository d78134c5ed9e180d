const assert = require('node:assert/strict');
const { heardAgain, SilenceWatch, silentFrom } = require('../../../dist/lib/core/silence');

const hear = (seconds, isSigned = false) =>
  seconds.reduce((hearing, second) => ({ ...hearing, ...heardAgain(hearing, 1000 * second) }), {
    seen: 1000 * seconds[0],
    pace: null,
    isSigned,
  });

describe('silence', () => {
  for (const [title, seconds, expected, isSigned] of [
    ['30 s for a fast meter', [0, 1, 2], 30],
    ['three pauses for a slow one', [0, 3600], 10_800],
    ['15 minutes while the pace is unknown', [0], 900],
    ['15 minutes after telegrams that came in one piece', [0, 0.01, 0.02], 900],
    ['most of the long pause for a meter that sends in bursts', [0, 100, 101], 270],
    ['a day for one that signs', [0, 1], 86_400, true],
  ]) {
    it(`begins after ${title}, in the status as in the history`, () => {
      const last = 1000 * seconds.at(-1);
      assert.equal(silentFrom(hear(seconds, isSigned)) - last, 1000 * expected);
      if (isSigned) return;
      const watch = new SilenceWatch();
      for (const second of seconds) watch.hear('A', 1000 * second, true);
      assert.deepEqual(
        [0, 1, 2].map((ms) => watch.newlySilent(last + 1000 * expected + ms)),
        [[], ['A'], []],
      );
    });
  }

  it('waits for a meter that is asked seldom, and ends when it is heard', () => {
    const watch = new SilenceWatch(3_600_000);
    watch.hear('A', 0, true);
    assert.deepEqual([watch.newlySilent(1e7), watch.newlySilent(2e7), [...watch.meters]], [[], ['A'], ['A']]);
    watch.hear('A', 2e7, true);
    assert.equal(watch.meters.size, 0);
  });

  it('is not told of an id that was heard once over a weak link, or was forgotten', () => {
    const watch = new SilenceWatch();
    for (const meter of ['damaged', 'twice', 'twice', 'renamed']) watch.hear(meter, 0, meter === 'renamed');
    watch.forget('renamed');
    assert.deepEqual(watch.newlySilent(1e7), ['twice']);
  });
});
