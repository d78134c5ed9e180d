const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { openPage } = require('../support/browser');
const { cleanUp, launch } = require('../support/processes');
const { CACHE, ROOT, shelved } = require('../support/runtime');
const { freePort, sleep, until } = require('../support/wait');

describe('the demo', () => {
  const userDir = path.join(CACHE, 'demo');
  let demo, url, page;

  async function start() {
    const port = await freePort();
    const env = { ...process.env, PORT: port, METERPROOF_DEMO_DIR: userDir };
    demo = launch(process.execPath, ['demo/start.js'], { cwd: ROOT, env });
    [, url] = await until('its address', () => /Dashboard +(http:\S+)\/meters/.exec(demo.log), 60_000);
  }

  async function upload(name, text) {
    await page.goto(`${url}/check`);
    await page
      .locator('input[type=file]')
      .setInputFiles({ name, mimeType: 'application/xml', buffer: Buffer.from(text) });
    await page.getByRole('button', { name: 'Upload' }).click();
    await page.locator('.verdict', { hasText: name }).waitFor();
    return page.locator('.verdict').innerText();
  }

  before(async () => {
    shelved('node-red-node-sqlite');
    for (const name of ['flows.json', 'meterproof.sqlite', 'context', '.config.runtime.json']) {
      fs.rmSync(path.join(userDir, name), { recursive: true, force: true });
    }
    await start();
    page = await openPage();
  });
  after(cleanUp);

  it('shows four meters, each with its proof in plain words and two charts', async () => {
    await page.goto(`${url}/meters`);
    await until('four cards', async () => (await page.locator('.meter-card').count()) === 4);
    assert.deepEqual(await page.locator('.meter-card .v-chip').allInnerTexts(), [
      'Intact in transit, not signed',
      'Decrypted, not authenticated',
      'Signed by this meter',
      'Signed by this meter',
    ]);
    assert.equal(await page.locator('.nrdb-ui-chart canvas').count(), 8);
  });

  it('refuses a tampered record, with the reason', async () => {
    const rows = page.locator('.rejected-row');
    await rows.first().waitFor();
    await sleep(4500);
    await page.getByRole('button', { name: 'Tamper with a record' }).click();
    await rows.nth(1).waitFor();
    assert.match(await rows.first().innerText(), /signature-invalid[^]*changed after signing/);
  });

  it('offers receipts, accepts them when uploaded, and refuses a forged one', async () => {
    for (const meter of ['001SIM0000000001', 'SIM-OCMF-0001']) {
      await page.goto(`${url}/charges`);
      const link = page.locator('tr', { hasText: meter }).getByText('Download XML').first();
      const [download] = await Promise.all([
        page.waitForEvent('download', { timeout: 60_000 }),
        link.click({ timeout: 60_000 }),
      ]);
      assert.match(await page.locator('table').innerText(), /0\.\d{3} kWh/);
      await page.shoot('demo-charges');
      const xml = fs.readFileSync(await download.path(), 'utf8');
      assert.match(await upload('good.xml', xml), /Billable: 0\.\d+ kWh[^]*Signed by this meter/);
      await page.shoot('demo-good-receipt');
      const forged = await upload('<img src=x onerror=alert(1)>.xml', xml.replace(/"RV":/, '"RV":1'));
      assert.match(forged, /Not billable[^]*signature does not hold/);
      await page.shoot('demo-forged-receipt');
    }
  });

  it('opens in the editor with every node valid', async () => {
    await page.goto(new URL(url).origin);
    await page.waitForFunction('globalThis.RED?.nodes?.filterNodes({ type: "ui-chart" }).length > 0');
    await sleep(1500);
    await page.shoot('demo-editor');
    const invalid = `const found = [];
      for (const each of ['eachNode', 'eachConfig']) RED.nodes[each]((node) => void (node.valid || found.push(node.type + node.validationErrors)));
      found`;
    assert.deepEqual(await page.evaluate(invalid), []);
  });

  it('fits a phone', async () => {
    await page.setViewportSize({ width: 375, height: 760 });
    for (const [name, ready] of [
      ['meters', '.meter-card'],
      ['charges', 'a[download]'],
      ['check', 'input[type=file]'],
    ]) {
      await page.goto(`${url}/${name}`);
      await page.locator(ready).first().waitFor({ state: 'attached' });
      await sleep(1000);
      await page.shoot(`demo-phone-${name}`);
      assert.ok(await page.evaluate('document.documentElement.scrollWidth <= innerWidth'), name);
    }
    await page.setViewportSize({ width: 1400, height: 900 });
  });

  it('logs no error, and has its history after a restart', async () => {
    await page.goto(`${url}/meters`);
    await sleep(2000);
    await page.shoot('demo-meters');
    assert.deepEqual(page.errors, []);
    assert.doesNotMatch(demo.log, /\[error\]/);
    await page.goto(`${url}/charges`);
    const receipt = await page.locator('a[download]').first().getAttribute('href');
    await demo.stop();
    await start();
    await page.goto(`${url}/charges`);
    await page.locator(`a[href="${receipt}"]`).waitFor();
    await page.goto(`${url}/meters`);
    await page.locator('.rejected-row').nth(1).waitFor();
    await sleep(1500);
    await page.shoot('demo-restarted');
  });
});
