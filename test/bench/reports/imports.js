// Ten years of quarter hours, from the file's bytes into SQLite.
const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { WRITERS, makeQuarters } = require('../../support/imports');
const { scratchDirectory } = require('../../support/processes');

const QUARTERS = 3653 * 96;

async function* imports() {
  const amounts = Array.from({ length: QUARTERS }, (_, index) => 20 + ((index * 37) % 400));
  const quarters = makeQuarters(Date.UTC(2016, 0), amounts);
  const wh = amounts.reduce((sum, amount) => sum + amount);
  const prices = {
    unix_seconds: quarters.map(({ start }) => start / 1000),
    price: amounts.map((amount) => amount / 4),
    unit: 'EUR / MWh',
  };
  for (const source of ['netz-noe', 'influxdb', 'fluvius', 'energy-charts']) {
    const folder = scratchDirectory();
    const file = path.join(folder, 'file');
    fs.writeFileSync(file, WRITERS[source]?.(quarters).join('\r\n') ?? JSON.stringify(prices));
    const output = execFileSync(process.execPath, [
      require.resolve('../large-import'),
      file,
      path.join(folder, 'db.sqlite'),
    ]);
    const { summary, ms, cpuMs, stallMs, mebibytes } = JSON.parse(output);
    assert.equal(summary.values[0]?.sum ?? summary.count, source in WRITERS ? wh : QUARTERS);
    const size = `${(fs.statSync(file).size / 1e6).toFixed(0)} MB of ${summary.kind}`;
    const time = `${(ms / 1000).toFixed(1)} s (${(cpuMs / 1000).toFixed(1)} s of CPU)`;
    yield `Ten years of quarter hours from ${source}, ${size}: ${time}, ${mebibytes.toFixed(0)} MiB, longest stall ${stallMs.toFixed(0)} ms`;
  }
}

module.exports = { name: 'imports', run: imports };
