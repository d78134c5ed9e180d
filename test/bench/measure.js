const fs = require('node:fs');
const assert = require('node:assert/strict');

const ROUNDS = 15;

const median = (values) => values.toSorted((left, right) => left - right)[values.length >> 1];

async function rateOf(run) {
  const started = performance.now();
  const count = await run();
  // Each side pays for its own garbage.
  globalThis.gc({ type: 'minor' });
  return (1000 * count) / (performance.now() - started);
}

/**
 * Runs ours and the other in turns, so that both see the same machine. Each does one pass over its inputs and returns
 * how many results it produced. The ratio is the median of the rounds' ratios.
 */
async function compare(ours, other, rounds = ROUNDS) {
  for (let warmUp = 0; warmUp < 2; warmUp++) await Promise.all([await ours(), await other()]);
  const pairs = [];
  for (let round = 0; round < rounds; round++) pairs.push([await rateOf(ours), await rateOf(other)]);
  return {
    ours: median(pairs.map(([rate]) => rate)),
    other: median(pairs.map(([, rate]) => rate)),
    ratio: median(pairs.map(([left, right]) => left / right)),
  };
}

/** The longest time in ms for which `work` kept a 1 ms timer from running. */
async function longestStall(work) {
  let [last, longest] = [performance.now(), 0];
  const tick = () => {
    longest = Math.max(longest, performance.now() - last);
    last = performance.now();
  };
  const timer = setInterval(tick, 1);
  await work();
  tick();
  clearInterval(timer);
  return longest;
}

function goodIn(records) {
  let count = 0;
  for (const record of records) if (!record.reason && record.readings.length > 0) count++;
  return count;
}

/** One pass over `inputs`, which fails unless all `expected` results are good. */
function pass(inputs, resultsOf, expected = inputs.length) {
  return () => {
    let count = 0;
    for (const input of inputs) count += resultsOf(input);
    assert.equal(count, expected);
    return count;
  };
}

/** Linux counts the parent's memory into a child's maxRSS, but not into this. */
function peakMebibytes() {
  const status = fs.existsSync('/proc/self/status') ? fs.readFileSync('/proc/self/status', 'utf8') : '';
  return Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS) / 1024;
}

module.exports = { compare, goodIn, longestStall, median, pass, peakMebibytes };
