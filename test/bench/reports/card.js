// The bytes that reach the disk, with the write-ahead log and its checkpoints. The file system's journal is not counted.
const path = require('node:path');
const { Database } = require('../../../dist/lib/store/database');
const { measureCard } = require('../../support/card');
const { scratchDirectory } = require('../../support/processes');

const DAY = 86_400;
/** Every tier is full, so that each new reading also thins an old one away. */
const HISTORY = [
  [350 * DAY, 900],
  [14 * DAY, 60],
  [DAY + 3600, 1],
];
/** Long enough for several checkpoints. */
const HOURS = 2;

module.exports = {
  name: 'SD card',
  async *run() {
    if (process.platform !== 'linux') return yield 'Left out, as only Linux counts the bytes that a process writes.';
    const database = Database.acquire({ kind: 'sqlite', path: path.join(scratchDirectory(), 'card.sqlite') });
    const megabytes = await measureCard(database, HISTORY, HOURS).finally(() => database.release());
    yield `A P1 meter with gas at a telegram a second, a year's history and an open dashboard: ${megabytes.toFixed(1)} MB an hour (at most 15)`;
  },
};
