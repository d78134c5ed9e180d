// The example of monthly statements and the tariff's panel, in a real Node-RED and in Chromium.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { readTps, verifyCharges } = require('../../dist/lib');
const { openPage } = require('../support/browser');
const { signedCharge } = require('../support/money');
const { cleanUp } = require('../support/processes');
const { debug, example, startNodeRed } = require('../support/runtime');

describe('monthly statements', () => {
  const flows = example('Issue monthly statements');
  const find = (type, name) => flows.find((node) => node.type === type && (name ?? node.name) === node.name);
  let runtime;

  before(async () => {
    const place = { z: flows[0].id, x: 200, y: 400 };
    const store = { id: 'store', type: 'meter-store', wires: [['stored']], ...place };
    runtime = await startNodeRed({ flows: [...flows, store, { ...debug('stored'), ...place, x: 400 }] });
  });
  after(cleanUp);

  it("issues last month's statements once, and writes ZIP files that verify", async () => {
    const now = new Date();
    const lastMonth = new Date(now.getFullYear(), now.getMonth() - 1, 15).getTime();
    runtime.send('store', { payload: signedCharge(lastMonth, 12_345) });
    runtime.send('store', { payload: signedCharge(lastMonth, 500, { user: 'CARD-B' }) });
    await runtime.payloads('stored', 2);
    const monthly = find('inject', 'on the first of the month');
    assert.equal(monthly.crontab, '00 06 1 * *');
    runtime.send(monthly.id);
    await runtime.payloads('written', 2);
    await runtime.redeploy();
    runtime.send(monthly.id);
    await runtime.payloads('written', 4);
    const folder = path.join(runtime.userDir, 'statements');
    const files = fs.readdirSync(folder).sort();
    assert.deepEqual(
      files.map((name) => name.slice('statement-2026-03-'.length)),
      ['CARD-A-no-1.zip', 'CARD-B-no-2.zip'],
    );
    const charges = verifyCharges(await readTps(fs.readFileSync(path.join(folder, files[0]))));
    assert.deepEqual(
      charges.map(({ energyWh }) => energyWh),
      ['12345'],
    );
    assert.deepEqual(runtime.seen('errors'), []);
  });

  it('shows a rate as two fields, names a bad one, and saves what is in the fold', async () => {
    const { id } = find('meter-tariff');
    const page = await openPage();
    await page.goto(runtime.url);
    await page.locator('.red-ui-flow-node').first().waitFor();
    await page.evaluate((node) => globalThis.RED.editor.editConfig('', 'meter-tariff', node), id);
    const rates = page.locator('#meterproof-rates');
    await rates.getByLabel('Valid from').waitFor();
    assert.equal(await rates.locator('input:visible, select:visible').count(), 2);
    await page.shoot('tariff', { animations: 'disabled' });

    await page.getByRole('button', { name: 'add a rate' }).click();
    const second = rates.locator('> li').nth(1);
    await second.getByLabel('Valid from').fill('2026-01-01');
    await second.getByLabel('Price per kWh').fill('0,29');
    await second.locator('summary').click();
    await page.getByText('Rate 2 (2026-01-01): it overlaps rate 1').waitFor();
    await second.getByLabel('Medium').selectOption('gas');
    await second.getByText('add a time window').click();
    const window = { from: '22:00', to: '06:00', price: '0.2', days: '1-5' };
    for (const [name, text] of Object.entries(window))
      await second.locator(`.meterproof-window [name=${name}]`).fill(text);
    await page.shoot('tariff-fold');
    await page.locator('#node-config-dialog-ok').click();
    const saved = () =>
      page.evaluate((node) => [globalThis.RED.nodes.node(node).rates, globalThis.RED.nodes.node(node).valid], id);
    await page.waitForFunction((node) => globalThis.RED.nodes.node(node).rates.length === 2, id);
    assert.deepEqual(await saved(), [
      [
        { from: '2026-01-01', price: '0.34' },
        { from: '2026-01-01', price: '0,29', medium: 'gas', windows: [window] },
      ],
      true,
    ]);
    await page.locator('#node-config-dialog-ok').waitFor({ state: 'detached' });
    await page.evaluate(
      (node) => globalThis.RED.editor.edit(globalThis.RED.nodes.node(node)),
      find('meter-statement').id,
    );
    assert.ok(await page.getByLabel('Issue under a running number').isChecked());
    await page.shoot('statement-panel', { animations: 'disabled' });
    assert.deepEqual(page.errors, []);
  });
});
