// Reads one container in a process of its own, so that the memory is that of this document alone.
const { readFileSync } = require('node:fs');
const { readTps } = require('../../dist/lib');
const { longestStall, peakMebibytes } = require('./measure');

const xml = readFileSync(process.argv[2]);
const started = performance.now();
let records;
longestStall(async () => (records = await readTps(xml))).then((stallMs) => {
  const good = records.filter(({ reason }) => !reason).length;
  console.log(
    JSON.stringify({
      good,
      stallMs,
      ms: performance.now() - started,
      mebibytes: peakMebibytes(),
    }),
  );
});
