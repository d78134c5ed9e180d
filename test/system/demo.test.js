const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { Database } = require('../../dist/lib/store/database');
const { openPage } = require('../support/browser');
const { usesOf } = require('../support/databases');
const { cleanUp, launch, scratchDirectory } = require('../support/processes');
const { CACHE, ROOT, shelved } = require('../support/runtime');
const { freePort, sleep, until } = require('../support/wait');

describe('the demo', () => {
  let demo;
  let url;
  let page;
  let userDir;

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
    [, url] = await until('its address', () => /Dashboard +(http:\S+)\/meters/.exec(demo.log), 180_000);
  }

  const names = () => page.locator('.mp-card-name').allInnerTexts();

  before(async () => {
    newUserDir();
    await start();
    page = await openPage({ viewport: { width: 1280, height: 860 } });
  });
  afterEach(() => assert.doesNotMatch(demo.log, /\[error\]/));
  after(cleanUp);

  it('opens on the house, and shows each meter with its proof, and a year with its cost', async () => {
    await page.goto(`${url}/meters`);
    await until('seven cards', async () => (await names()).length === 7, 60_000);
    assert.deepEqual(await names(), ['House', 'Carport', 'Flat', 'Flat, gas', 'Heat pump', 'Wallbox', 'Workshop']);
    assert.deepEqual(
      new Set(await page.locator('.mp-card .mp-proof').allInnerTexts()),
      new Set(['Intact in transit, not signed', 'Decrypted, not authenticated', 'Signed by this meter']),
    );
    await until('its chart', async () => (await page.innerText('.mp-detail h3')) === 'House');
    await sleep(500);
    await page.shoot('demo-meters');
    await page.getByRole('button', { name: 'Year', exact: true }).click();
    const hasYear = async () => /Used\s+[\d,]{3,}(?:\.\d+)? kWh[^]*€/.test(await page.innerText('.mp-detail'));
    await until("a year's use and cost", hasYear, 60_000);
    await sleep(500);
    await page.shoot('demo-year', { fullPage: true });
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

  it("shows in meter-query's panel the fields of the question that is chosen", async () => {
    await page.evaluate('RED.editor.edit(RED.nodes.filterNodes({ type: "meter-query" })[0])');
    const visible = async (query) => {
      await page.selectOption('#node-input-query', query);
      const fields = ['tariff', 'series', 'meterId', 'value', 'per', 'from'];
      const shown = await Promise.all(fields.map((field) => page.isVisible(`#node-input-${field}`)));
      return fields.filter((_, index) => shown[index]).join(' ');
    };
    await page.waitForSelector('#node-input-tariff', { state: 'attached' });
    await sleep(500);
    assert.equal(await visible('prices'), 'series from');
    assert.equal(await visible('peaks'), 'meterId value per from');
    assert.equal(await visible('cost'), 'tariff meterId per from');
    await page.shoot('demo-query');
  });

  it('carries on from its stored past without a jump, also after a restart', async () => {
    await start();
    const restartedAt = Date.now();
    await page.goto(`${url}/charges`);
    await page.locator('.mp-charges tr', { hasText: 'Carport' }).filter({ hasText: 'Guest driver' }).first().waitFor();
    await sleep(Math.max(0, restartedAt + 5000 - Date.now()));
    await demo.stop();
    const database = Database.acquire({ kind: 'sqlite', path: path.join(userDir, 'meterproof.sqlite') });
    const ask = (question) => usesOf(database).ask(question, {});
    try {
      for (const { name, lastSeen } of await ask({}))
        assert.ok(name.startsWith('7') || Date.parse(lastSeen) > restartedAt, name);
      // A charge that the restart has cut off leaves a little energy outside.
      for (const { name, energyWh } of await ask({ query: 'outside-charges', from: '-1h' }))
        assert.ok(energyWh < 1000, name);
      assert.ok((await ask({ query: 'consumption', per: 'hour', from: '-1h' })).every(({ value }) => value < 12_000));
      for (const { name, value } of await ask({ query: 'peaks', per: 'year' }))
        assert.ok(value < 12_000, `${name}: ${value}`);
      const days = await ask({ query: 'consumption', meterId: '1SIM0000000001', to: 'today' });
      assert.ok(days.length > 390 && days.every(({ isEstimate, isPartial }) => !isEstimate && !isPartial));
    } finally {
      await database.release();
    }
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
