const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { openPage } = require('../support/browser');
const { cleanUp, launch, scratchDirectory } = require('../support/processes');
const { CACHE, ROOT, shelved } = require('../support/runtime');
const { freePort, sleep, until } = require('../support/wait');

describe('the demo', () => {
  let demo, url, page, userDir;

  /** With the dashboard installed already. */
  function newUserDir() {
    shelved('@flowfuse/node-red-dashboard');
    userDir = scratchDirectory();
    fs.copyFileSync(path.join(CACHE, 'dashboard/.installed'), path.join(userDir, '.installed'));
    fs.mkdirSync(path.join(userDir, 'node_modules'));
    fs.symlinkSync(path.join(CACHE, 'dashboard/node_modules/@flowfuse'), path.join(userDir, 'node_modules/@flowfuse'));
  }

  async function start() {
    await demo?.stop();
    const env = { ...process.env, PORT: await freePort(), METERPROOF_DEMO_DIR: userDir };
    demo = launch(process.execPath, ['demo/start.js'], { cwd: ROOT, env });
    [, url] = await until('its address', () => /Dashboard +(http:\S+)\/meters/.exec(demo.log), 60_000);
  }

  const names = () => page.locator('.mp-card-name').allInnerTexts();

  before(async () => {
    newUserDir();
    await start();
    page = await openPage({ viewport: { width: 1280, height: 860 } });
  });
  afterEach(() => assert.doesNotMatch(demo.log, /\[error\]/));
  after(cleanUp);

  it('shows each meter with its proof in plain words, and a month of history', async () => {
    await sleep(4000);
    await page.goto(`${url}/meters`);
    await until('seven cards', async () => (await names()).length === 7);
    assert.deepEqual(await names(), ['Carport', 'Flat', 'Flat, gas', 'Heat pump', 'House', 'Wallbox', 'Workshop']);
    assert.deepEqual(
      new Set(await page.locator('.mp-card .mp-proof').allInnerTexts()),
      new Set(['Intact in transit, not signed', 'Decrypted, not authenticated', 'Signed by this meter']),
    );
    await page.getByRole('button', { name: 'House' }).click();
    await until(
      'both charts',
      async () => (await page.innerText('.mp-detail h3')) === 'House' && (await page.locator('canvas').count()) === 2,
    );
    await sleep(500);
    await page.shoot('demo-meters');
    await page.getByRole('button', { name: 'By month' }).click();
    await until("a month's use", async () => /Used [\d≈ ]*\d\.\d\d kWh/.test(await page.innerText('.mp-sum-used')));
  });

  it('offers receipts, accepts them when uploaded, and refuses a forged one', async () => {
    for (const meter of ['Carport', 'Wallbox']) {
      await page.goto(`${url}/charges`);
      const button = page
        .locator('.mp-charges tr', { hasText: meter })
        .filter({ hasText: 'Signed by' })
        .getByText('Receipt')
        .first();
      const [download] = await Promise.all([
        page.waitForEvent('download', { timeout: 90_000 }),
        button.click({ timeout: 90_000 }),
      ]);
      await page.shoot('demo-charges');
      const xml = fs.readFileSync(await download.path(), 'utf8');
      await page.goto(`${url}/check`);
      for (const [text, verdict] of [
        [xml, /^Billable: [\d.]+ kWh[^]*Signed by this meter/],
        [xml.replace(/"RV":/, '"RV":1'), /^Not billable/],
      ]) {
        await page
          .locator('input[type=file]')
          .setInputFiles({ name: 'receipt.xml', mimeType: 'text/xml', buffer: Buffer.from(text) });
        await until(String(verdict), async () => verdict.test(await page.innerText('.mp-verdict')));
      }
    }
  });

  it('opens in the editor with every node valid', async () => {
    await page.goto(new URL(url).origin);
    await page.waitForFunction('globalThis.RED?.nodes?.filterNodes({ type: "ui-meters" }).length > 0');
    await sleep(1500);
    await page.shoot('demo-editor');
    const invalid = `const found = [];
      for (const each of ['eachNode', 'eachConfig']) RED.nodes[each]((node) => void (node.valid || found.push(node.type + node.validationErrors)));
      found`;
    assert.deepEqual([await page.evaluate(invalid), page.errors], [[], []]);
  });

  it('has its charges after a restart', async () => {
    await start();
    await page.goto(`${url}/charges`);
    await page.locator('.mp-charges tr', { hasText: 'Carport' }).first().waitFor();
  });

  it('keeps the history of a demo of version 1.0', async () => {
    newUserDir();
    fs.copyFileSync(path.join(ROOT, 'test/version-1/dashboard.sqlite'), path.join(userDir, 'meterproof.sqlite'));
    fs.writeFileSync(
      path.join(userDir, 'flows.json'),
      '[{ "id": "old", "type": "sqlitedb", "db": "meterproof.sqlite" }]',
    );
    await start();
    await page.goto(`${url}/charges`);
    await page.locator('.mp-charges tr', { hasText: 'Wallbox' }).filter({ hasText: '0.023 kWh' }).first().waitFor();
  });
});
