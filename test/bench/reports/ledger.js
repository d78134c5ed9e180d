// Whether the ledger's work grows in line with the records, when each comes by itself.
const { WORKLOADS, measureWork } = require('../../support/ledger-work');

async function perRecord(make, count) {
  const [records] = make(count);
  const started = performance.now();
  const { rows } = await measureWork(records);
  return `${(rows / count).toFixed(1)} rows and ${((performance.now() - started) / count).toFixed(2)} ms`;
}

module.exports = {
  name: 'ledger',
  async *run() {
    for (const [title, make] of Object.entries(WORKLOADS))
      yield `For each record of ${title}: ${await perRecord(make, 400)} at 400, ${await perRecord(make, 4000)} at 4,000`;
  },
};
