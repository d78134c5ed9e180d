/* global RED */
// The way into the history, in a real Node-RED.
const assert = require('node:assert/strict');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { openPage } = require('../support/browser');
const { cleanUp, scratchDirectory } = require('../support/processes');
const { debug, example, onTab, startNodeRed } = require('../support/runtime');
const { sleep } = require('../support/wait');

const HOUR = 3_600_000;

describe('storing', () => {
  afterEach(cleanUp);

  it('survives a power cut, and a boot twelve hours later at the time of the cut', async () => {
    const userDir = scratchDirectory();
    const file = path.join(userDir, 'clock-error');
    const setError = (ms) => {
      fs.writeFileSync(`${file}.new`, String(ms));
      fs.renameSync(`${file}.new`, file);
    };
    const flows = onTab([
      { id: 'store', type: 'meter-store', meterId: 'A', unit: 'Wh', wires: [['stored']] },
      { id: 'query', type: 'meter-query', wires: [['rows']] },
      debug('stored'),
      debug('rows'),
    ]);
    const nodeArgs = ['--require', require.resolve('../support/wrong-clock')];
    const boot = () => startNodeRed({ userDir, flows, nodeArgs, env: { CLOCK_ERROR_FILE: file } });
    let runtime;
    const store = async (payload) => {
      runtime.send('store', { payload });
      await runtime.payloads('stored', runtime.seen('stored').length + 1);
      await sleep(5);
    };
    const ask = async (payload) => {
      runtime.send('query', { payload });
      return (await runtime.payloads('rows', runtime.seen('rows').length + 1)).at(-1);
    };

    setError(-12 * HOUR);
    runtime = await boot();
    await store(1000);
    await store(1001);
    await sleep(10_000);
    await ask({});
    runtime.child.kill('SIGKILL');
    await once(runtime.child, 'exit');

    runtime = await boot();
    await store(7001);
    await runtime.redeploy();
    await store(7002);
    setError(0);
    await store(7003);
    const series = await ask({ query: 'series', value: 'energyImport' });
    assert.deepEqual(
      series.map(({ time, value }) => [Math.round((Date.parse(time) - Date.now()) / HOUR) || 0, value]),
      [
        [-12, 1000],
        [-12, 1001],
        [0, 7001],
        [0, 7002],
        [0, 7003],
      ],
    );
    const whole = (await ask({ query: 'consumption', per: 'hour' })).slice(2, -2);
    assert.ok(whole.length > 8 && whole.every(({ value, isEstimate }) => isEstimate && Math.abs(value - 500) < 5));
  });

  it('takes any meter, as its example shows, and has a panel for it', async () => {
    const flows = example('Store any meter');
    const runtime = await startNodeRed({ flows });
    const press = (name) => runtime.send(flows.find((node) => node.name === name).id);
    for (const [index, name] of ['a number in kWh', "a device's JSON", 'water, read by eye'].entries()) {
      press(name);
      await runtime.payloads('stored', index + 1);
    }
    const [number, device] = await runtime.payloads('stored');
    assert.deepEqual(
      [number.meterId, number.values, device.values],
      ['heat pump', { energyImport: 1_234_500 }, { power: 61.5, energyImport: 8042.7 }],
    );
    press('water by month');
    assert.deepEqual(
      [(await runtime.payloads('rows'))[0].map(({ value }) => value), runtime.seen('errors')],
      [[8.5, 7.3], []],
    );

    const page = await openPage({ locale: 'de' });
    const { id } = flows.find(({ meterId }) => meterId === 'water');
    await page.goto(runtime.url);
    await page.waitForFunction((wanted) => globalThis.RED?.nodes?.node(wanted), id);
    await page.locator('#red-ui-loading-progress').waitFor({ state: 'hidden' });
    await page.evaluate((wanted) => RED.editor.edit(RED.nodes.node(wanted)), id);
    assert.equal(await page.locator('#node-input-medium option:checked').textContent(), 'Wasser');
    await sleep(500);
    await page.shoot('editor-meter-store-plain');
    assert.deepEqual(page.errors, []);
  });
});
