// npm run bench [-- part of a name]
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { cleanUp, scratchDirectory } = require('../support/processes');
const { inNodeRed } = require('./in-node-red');
const { container, ocmfRecords, times } = require('./inputs');
const { median } = require('./measure');
const { requireAll } = require('../support/folder');

/** Each path beside its peer or its bare primitive: [name, beside, least ratio, measure]. */
const paths = requireAll(path.join(__dirname, 'paths')).flat();

const isWanted = (name) => name.toLowerCase().includes(process.argv[2]?.toLowerCase() ?? '');
const whole = (number) => Math.round(number).toLocaleString('en-US');
const inOwnProcess = (script, ...args) =>
  JSON.parse(execFileSync(process.execPath, ['--expose-gc', require.resolve(script), ...args]));

async function main() {
  console.log(`Node ${process.version}, ${os.availableParallelism()} cores of ${os.cpus()[0].model}\n`);
  for (const [name, beside, least, measure] of paths.filter(([title]) => isWanted(title))) {
    const { ours, other, ratio } = await measure();
    const verdict = ratio >= least ? 'reaches' : 'MISSES';
    console.log(
      `${name}: ${whole(ours)}/s beside ${beside} at ${whole(other)}/s: ${ratio.toFixed(2)} ${verdict} ${least}`,
    );
  }
  const records = isWanted('large') || isWanted('flow') ? ocmfRecords(isWanted('large') ? 100_000 : 30_000) : [];
  for (const count of isWanted('large') ? [10_000, 100_000] : []) {
    const file = path.join(scratchDirectory(), 'container.xml');
    fs.writeFileSync(file, container(records.slice(0, count)));
    const { good, ms, stallMs, mebibytes } = inOwnProcess('./large-document', file);
    console.log(
      `Large document, ${whole(good)} records: ${whole(ms)} ms, longest stall ${whole(stallMs)} ms, ${whole(mebibytes)} MiB`,
    );
  }
  for await (const line of isWanted('flow') ? inNodeRed(records.slice(0, 30_000)) : []) console.log(line);
  for (const { name, run } of requireAll(path.join(__dirname, 'reports')))
    for await (const line of isWanted(name) ? run() : []) console.log(line);
  if (!isWanted('load')) return;
  const uses = {
    'all nodes': [],
    'and using those of example 01': ['meter-in', 'meter-store', 'ui-meters'],
    'and using all': Object.keys(require('../../package.json')['node-red'].nodes),
  };
  for (const [title, names] of Object.entries(uses)) {
    const loads = times(7, () => inOwnProcess('./load', ...names));
    const typical = (field) => whole(median(loads.map((load) => load[field])));
    console.log(`Loading ${title}: ${typical('ms')} ms, ${typical('mebibytes')} MiB`);
  }
}

main().finally(cleanUp);
