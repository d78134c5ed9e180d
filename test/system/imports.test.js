// The examples that take data in and out, in a real Node-RED, against servers on loopback.
const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const http = require('node:http');
const path = require('node:path');
const { QUARTER_HOUR, WRITERS, makeQuarters, summarise } = require('../support/imports');
const { cleanUp, launch, onCleanUp, scratchDirectory } = require('../support/processes');
const { debug, example, startNodeRed } = require('../support/runtime');
const { freePort, until } = require('../support/wait');

const changing = (flows, type, change) => flows.map((node) => (node.type === type ? { ...node, ...change } : node));

/** Adds nodes to the example's tab. */
const adding = (flows, nodes) => [...flows, ...nodes.map((node) => ({ z: flows[0].id, x: 0, y: 0, ...node }))];

async function startInfluxDb() {
  const folder = scratchDirectory();
  const port = await freePort();
  const config = [
    'reporting-enabled = false',
    'reporting-disabled = true',
    `bind-address = "127.0.0.1:${await freePort()}"`,
    `[meta]\ndir = "${folder}/meta"`,
    `[data]\ndir = "${folder}/data"\nwal-dir = "${folder}/wal"`,
    '[monitor]\nstore-enabled = false',
    `[http]\nbind-address = "127.0.0.1:${port}"`,
  ];
  fs.writeFileSync(`${folder}/influxdb.conf`, config.join('\n'));
  launch('influxd', ['-config', `${folder}/influxdb.conf`], { stopSignal: 'SIGKILL' });
  async function query(q) {
    const body = new URLSearchParams({ db: 'meterproof', epoch: 'ms', q });
    return (await (await fetch(`http://127.0.0.1:${port}/query`, { method: 'POST', body })).json()).results[0];
  }
  await until('InfluxDB', () => query('CREATE DATABASE meterproof'));
  return { port, query };
}

describe('example', () => {
  let runtime;

  async function start(flows, options) {
    runtime = await startNodeRed({ flows, ...options });
    return (name) => runtime.send(flows.find((node) => node.type === 'inject' && node.name === name).id);
  }

  afterEach(async () => {
    const { log } = runtime.child;
    await cleanUp();
    assert.doesNotMatch(log, /\[error\]/);
    assert.deepEqual(runtime.seen('errors'), []);
  });

  it('day-ahead prices: fetches only when asked, and stores the answer', async () => {
    const now = Math.floor(Date.now() / QUARTER_HOUR) * 900;
    const requests = [];
    const server = http.createServer((request, response) => {
      requests.push(request.url);
      response.end(JSON.stringify({ unix_seconds: [now, now + 900], price: [104.96, -3.5], unit: 'EUR / MWh' }));
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onCleanUp(() => server.close());
    const url = `http://127.0.0.1:${server.address().port}/price`;
    const press = await start(changing(example('day-ahead prices'), 'http request', { url }), {
      env: { no_proxy: '127.0.0.1' },
    });
    press('now');
    assert.equal((await runtime.payloads('stored'))[0].count, 2);
    press("today's prices");
    assert.deepEqual(
      (await runtime.payloads('prices'))[0].map(({ price }) => price),
      ['0.10496', '-0.0035'],
    );
    assert.match(requests.join(), /^\/price\?bzn=DE-LU&start=\d{4}-\d\d-\d\d&end=\d{4}-\d\d-\d\d$/);
  });

  it("as CSV: writes a year's quarter hours, which read back to the same sum for each day", async () => {
    const flows = example('as CSV');
    const copy = flows.find(({ type }) => type === 'meter-db').id;
    const ask = (id, db) => ({
      id,
      type: 'meter-query',
      db,
      query: 'consumption',
      from: '-365d',
      wires: [[`${id} days`]],
    });
    const press = await start(
      adding(flows, [
        { id: 'fill', type: 'meter-import', meterId: 'home', wires: [['filled']] },
        ask('original', ''),
        ask('copied', copy),
        ...['filled', 'original days', 'copied days'].map(debug),
      ]),
    );
    const count = 364 * 96;
    const from = (Math.floor(Date.now() / QUARTER_HOUR) - count) * QUARTER_HOUR;
    // Totals of every seventh quarter hour, so that the exported amounts have decimals and are estimates.
    const [header, ...rows] = WRITERS.influxdb(
      makeQuarters(
        from,
        Array.from({ length: count }, (_, index) => (index * 37) % 411),
      ),
    );
    runtime.send('fill', { payload: [header, ...rows.filter((_, index) => index % 7 === 0)].join('\n') });
    const [filled] = await runtime.payloads('filled');
    press('export');
    await runtime.payloads('written', 1, 90_000);
    assert.ok(fs.statSync(path.join(runtime.userDir, 'meterproof-quarter-hours.csv')).size > 2e6);
    press('import');
    const [imported] = await runtime.payloads('imported', 1, 90_000);
    assert.deepEqual([imported.count, imported.values[0].sum], [count, filled.values[0].sum]);
    const days = [];
    for (const id of ['original', 'copied']) {
      runtime.send(id);
      days.push((await runtime.payloads(`${id} days`))[0].map(({ value }) => value));
    }
    assert.ok(days[0].length >= 364);
    assert.deepEqual(days[1], days[0]);
  });

  it('InfluxDB: writes each record as a point, and the export of those points can be imported', async () => {
    const { port, query } = await startInfluxDb();
    const flows = changing(changing(example('InfluxDB'), 'influxdb', { port }), 'sml-parse', { minInterval: '' });
    const parser = flows.find(({ type }) => type === 'sml-parse');
    parser.wires[0].push('records');
    await start(adding(flows, [debug('records')]), { palettes: ['node-red-contrib-influxdb'] });
    const records = (await runtime.payloads('records', 2)).slice(0, 2);
    const points = await until('two points', async () => {
      const { values } = (await query('SELECT energyImport, power, meterId, proof FROM meter LIMIT 2')).series[0];
      return values.length === 2 && values;
    });
    assert.deepEqual(
      points,
      records.map(({ receivedAt, values, meterId }) => [
        Date.parse(receivedAt),
        values.energyImport,
        values.power,
        meterId,
        'checksum',
      ]),
    );
    const select = ['-format', 'csv', '-execute', 'SELECT * FROM meter LIMIT 2'];
    const csv = execFileSync('influx', ['-host', '127.0.0.1', '-port', port, '-database', 'meterproof', ...select]);
    const { source, from, values } = await summarise(csv, { column: 'energyImport', unit: 'Wh' });
    const rise = Math.round(1e6 * (points[1][1] - points[0][1])) / 1e6;
    assert.deepEqual([source, from, values[0].sum], ['influxdb', records[0].receivedAt, rise]);
  });
});
