// What one P1 meter at a telegram a second writes to the disk, in simulated time.
const fs = require('node:fs');
const { mock } = require('node:test');
const { readCards } = require('../../dist/lib/outputs/views/cards');
const { readDetail } = require('../../dist/lib/outputs/views/detail');
const { readView } = require('../../dist/lib/store/view');
const { FakeHost } = require('./host');
const { reading, START } = require('./readings');

const POLL_S = 5;

/** Noise that repeats, from 0 to 1. Real values compress badly, and so must these. */
const noise = (second, salt) => Math.abs(Math.sin(second * 12.9898 + salt * 78.233) * 43_758.5453) % 1;

/** A three-phase DSMR 5 meter with gas, `second` seconds after START. */
function telegram(second) {
  const total = Math.floor(9e6 + second / 7.2);
  const values = { energyImport: total, energyImportT1: total - 4e6, energyImportT2: 4e6, power: 0 };
  Object.assign(values, { energyExport: 3e6, energyExportT1: 1e6, energyExportT2: 2e6 });
  for (const phase of [1, 2, 3]) {
    values.power += values[`powerL${phase}`] = Math.round(50 + 300 * noise(second, phase));
    values[`voltageL${phase}`] = Math.round(2280 + 40 * noise(second, phase + 3)) / 10;
    values[`currentL${phase}`] = Math.round(150 * noise(second, phase)) / 100;
  }
  const format = (at) => `${new Date(START + 1000 * at).toISOString().slice(0, 19)}+00:00`;
  const read = 300 * Math.floor(second / 300);
  const gas = { meterId: 'G0000000000000001', medium: 'gas', time: format(read), values: { volume: 5e3 + read / 5e4 } };
  const more = { format: 'dsmr', source: '/dev/ttyUSB0', time: format(second), subMeters: [gas] };
  return reading('E0000000000000001', (second + Math.floor(40 * noise(second, 9)) / 1000) / 60, values, more);
}

/** Linux counts the bytes that a process sends to the disk. SQLite may run in a child. */
function countWrittenBytes() {
  const children = fs.readFileSync(`/proc/self/task/${process.pid}/children`, 'utf8').split(' ').filter(Boolean);
  const count = (pid) => Number(/^write_bytes: (\d+)/m.exec(fs.readFileSync(`/proc/${pid}/io`, 'utf8'))[1]);
  return ['self', ...children].reduce((sum, pid) => sum + count(pid), 0);
}

/** `history` lists the stretches before START as [seconds, seconds between readings]. Gives MB an hour. */
async function measureCard(database, history, hours) {
  const { archive } = database;
  const view = { ...readView({ timeZone: 'UTC' }), firstMeter: '' };
  const host = new FakeHost(START);
  mock.timers.enable({ apis: ['setInterval'] });
  try {
    let second = -history.reduce((sum, [seconds]) => sum + seconds, 0);
    for (const [seconds, pause] of history) {
      for (const end = second + seconds; second < end; second += pause) await archive.addRecord(telegram(second));
    }
    await archive.settle();
    const before = countWrittenBytes();
    for (second = 0; second < 3600 * hours; second++) {
      await archive.addRecord(telegram(second));
      host.pass(1000);
      mock.timers.tick(1000);
      if (second % POLL_S > 0) continue;
      const { items } = await readCards(database, view, '', 0);
      await readDetail(database, view, { meterId: items[0].meterId, span: 'live', chart: 'power' });
    }
    return (countWrittenBytes() - before) / 1e6 / hours;
  } finally {
    mock.timers.reset();
    host.restore();
  }
}

module.exports = { measureCard, telegram };
