/* global RED */
const assert = require('node:assert/strict');
const { openPage } = require('../support/browser');
const { cleanUp } = require('../support/processes');
const { reading } = require('../support/readings');
const { debug, nodeRed5, onTab, shelved, startNodeRed } = require('../support/runtime');
const { queryFile } = require('../support/sqlite-file');
const { sleep, until } = require('../support/wait');

describe("meter-db's panel", () => {
  let runtime, page;

  const shown = (selector, pattern) =>
    until(
      `${pattern} in ${selector}`,
      async () => (assert.match(await page.locator(selector).innerText(), pattern), true),
    );

  async function ask(payload) {
    const before = runtime.seen('rows').length;
    runtime.send('query', { payload });
    return (await runtime.payloads('rows', before + 1)).at(-1);
  }

  const meterIds = async () => (await ask({ query: 'meters' })).map(({ meterId }) => meterId).sort();

  before(async () => {
    const flows = onTab([
      { id: 'db', type: 'meter-db', timeZone: 'Europe/Vienna' },
      { id: 'store', type: 'meter-store', db: 'db', wires: [['stored']] },
      { id: 'query', type: 'meter-query', db: 'db', wires: [['rows']] },
      ...['stored', 'rows'].map(debug),
    ]);
    runtime = await startNodeRed({ flows });
    const rising = (meterId, from) =>
      [0, 15, 30].map((at) => reading(meterId, from + at, { energyImport: 1000 + 10 * at }));
    runtime.send('store', { payload: [...rising('old', 0), ...rising('new', 60), ...rising('<b>next door</b>', 0)] });
    await runtime.payloads('stored');
    page = await openPage({ viewport: { width: 1200, height: 1500 } });
    await page.goto(runtime.url);
    await page.waitForFunction(() => globalThis.RED?.nodes?.node('db'));
    await page.locator('#red-ui-loading-progress').waitFor({ state: 'hidden' });
    await page.evaluate(() => RED.editor.editConfig('', 'meter-db', 'db'));
    await page.locator('#meterproof-names li').nth(2).waitFor();
    await sleep(500);
    await page.locator('.red-ui-tray details').evaluateAll((folds) => folds.forEach((fold) => (fold.open = true)));
  });
  afterEach(() => assert.deepEqual(page.errors, []));
  after(cleanUp);

  it('downloads a backup', async () => {
    const [download] = await Promise.all([page.waitForEvent('download'), page.click('#meterproof-backup')]);
    assert.match(download.suggestedFilename(), /^meterproof-\d{4}-\d\d-\d\d\.sqlite$/);
    const rows = await queryFile(await download.path(), "SELECT value FROM meterproof_state WHERE name = 'version'");
    assert.deepEqual(rows, [{ value: '3' }]);
  });

  it('removes and merges only after a confirmation', async () => {
    await page.selectOption('#meterproof-mend-meterId', '<b>next door</b>');
    await page.click('#meterproof-mend');
    await shown('#meterproof-mend-result', /Remove <b>next door<\/b> with all its readings/);
    await page.shoot('database-panel', { clip: { x: 300, y: 40, width: 900, height: 1460 } });
    await page.click('#meterproof-mend-cancel');
    assert.equal((await meterIds()).length, 3);
    await page.click('#meterproof-mend');
    await page.click('#meterproof-mend-confirm');
    await shown('#meterproof-mend-result', /Done/);
    await until('the shorter list', async () => (await page.locator('#meterproof-mend-into option').count()) === 2);
    await page.selectOption('#meterproof-mend-action', 'merge');
    await page.selectOption('#meterproof-mend-meterId', 'old');
    await page.selectOption('#meterproof-mend-into', 'new');
    await page.click('#meterproof-mend');
    await page.click('#meterproof-mend-confirm');
    await shown('#meterproof-mend-result', /Done/);
    assert.deepEqual(await meterIds(), ['new']);
  });

  it('shows what a file holds, stores it on a second click, and shows its progress', async () => {
    const rows = Array.from(
      { length: 200_001 },
      (_, at) => `${new Date(Date.UTC(2019, 0) + at * 900_000).toISOString()},${at / 4}`,
    );
    const buffer = Buffer.from(['time,meter reading', ...rows].join('\n'));
    assert.ok(buffer.length > 5 * 2 ** 20, 'It must be more than Node-RED takes as JSON.');
    await page.fill('#meterproof-import-meterId', 'house');
    await page.setInputFiles('#meterproof-import-file', { name: 'years.csv', mimeType: 'text/csv', buffer });
    await shown('#meterproof-import-result', /unit/i);
    await page.fill('#meterproof-import-unit', 'kWh');
    await page.press('#meterproof-import-unit', 'Tab');
    await shown('#meterproof-import-result', /2019[^]*2024[^]*50,000 kWh/);
    assert.ok(!(await meterIds()).includes('house'));
    await page.click('#meterproof-import-store');
    await shown('#meterproof-progress', /Importing/);
    await page.shoot('database-import', { clip: { x: 300, y: 40, width: 900, height: 1460 } });
    await shown('#meterproof-import-result', /Stored/);
    const years = await ask({ query: 'consumption', meterId: 'house', per: 'year' });
    assert.equal(
      years.reduce((sum, { value }) => sum + value, 0),
      50_000_000,
    );
  });
});

describe("meter-db's users in the editor", () => {
  afterEach(cleanUp);
  const listed = { user: '04A1B2', name: 'Driver A', note: '' };
  const added = { user: '77', name: 'Driver B', note: 'Van 7' };

  for (const [version, options] of Object.entries({
    '4.0': () => ({ nodeRed: shelved('oldest-node-red') }),
    5: nodeRed5,
  })) {
    it(`outlast an edit and a deploy in Node-RED ${version}, which has its own use for that name`, async () => {
      const flows = onTab([
        { id: 'db', type: 'meter-db', users: [listed] },
        { id: 'released', type: 'meter-db', path: 'other.sqlite' },
        ...['db', 'released'].map((db) => ({ id: `store ${db}`, type: 'meter-store', db, wires: [] })),
      ]);
      const runtime = await startNodeRed({ flows, ...options() });
      const page = await openPage();
      page.on('console', (message) => /Error/.test(message.text()) && page.errors.push(message.text()));
      await page.goto(runtime.url);
      await page.waitForFunction(() => globalThis.RED?.nodes?.node('store released'));
      await page.locator('#red-ui-loading-progress').waitFor({ state: 'hidden' });
      async function addUser(row) {
        await page.evaluate(() => RED.editor.editConfig('', 'meter-db', 'db'));
        await page.locator('#meterproof-users li').first().waitFor({ state: 'attached' });
        await page
          .locator('#meterproof-users')
          .evaluate((list, one) => globalThis.$(list).editableList('addItem', one), row);
        await page.click('#node-config-dialog-ok');
        await page.locator('.red-ui-tray').waitFor({ state: 'detached' });
      }
      await addUser(added);
      assert.deepEqual(await page.evaluate(() => RED.nodes.node('db').users.map(({ id }) => id)), ['store db']);
      await page.evaluate(() => RED.actions.invoke('core:deploy-flows', true));
      const deployed = await until('the deploy', async () => {
        const nodes = await (await fetch(`${runtime.url}/flows`)).json();
        return nodes.find(({ id }) => id === 'db').people && nodes.filter(({ id }) => id === 'db');
      });
      assert.deepEqual(
        deployed.map(({ users, people }) => [users, people]),
        [[undefined, [listed, added]]],
      );
      assert.deepEqual(page.errors, []);
    });
  }
});
