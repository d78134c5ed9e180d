/* global RED */
const assert = require('node:assert/strict');
const { DEMO_KEY: key } = require('../../dist/lib/sim/dlms-meter');
const { openPage } = require('../support/browser');
const { radio, rtl433Event } = require('../support/links');
const { cleanUp } = require('../support/processes');
const { debug, onTab, startNodeRed } = require('../support/runtime');
const { sleep, until } = require('../support/wait');

const FRAMES = [
  radio('0403 39300000', { id: '00012345', key, mode: 7 }),
  radio('0413 07000000', { id: '22222222', type: 7, key: Buffer.alloc(16, 9) }),
  radio('0406 07000000', { id: '33333333', type: 4 }),
];

describe('the list of heard meters', () => {
  let runtime, page;

  async function openPanel(locale) {
    page = await openPage({ locale });
    await page.goto(runtime.url);
    await page.waitForFunction(() => globalThis.RED?.nodes?.node('reader'));
    await page.locator('#red-ui-loading-progress').waitFor({ state: 'hidden' });
    await page.evaluate(() => RED.editor.edit(RED.nodes.node('reader')));
    await page.locator('#meterproof-meter-ids').waitFor();
    await sleep(500);
  }

  const hear = () => FRAMES.forEach((frame) => runtime.send('reader', { payload: rtl433Event(frame) }));
  const shoot = (name) => page.shoot(`editor-${name}`, { clip: { x: 400, y: 40, width: 1000, height: 860 } });

  async function rows() {
    await until('three rows', async () => (await page.locator('#meterproof-heard tr').count()) === 3);
    return (await page.locator('#meterproof-heard tr').allInnerTexts()).map((row) => row.trim().replace(/\s+/g, ' '));
  }

  before(async () => {
    const reader = {
      id: 'reader',
      type: 'mbus-decrypt',
      credentials: { key: key.toString('hex') },
      wires: [['good'], ['bad'], []],
    };
    runtime = await startNodeRed({ flows: onTab([reader, debug('good'), debug('bad')]) });
  });
  afterEach(() => assert.deepEqual(page.errors, []));
  after(cleanUp);

  it('shows what was heard, and a ticked meter becomes the only one', async () => {
    await openPanel('en-US');
    await page.getByText('M-Bus meters heard', { exact: true }).first().click();
    assert.match(await page.locator('#meterproof-heard').innerText(), /None since the last deploy/);
    hear();
    await runtime.payloads('bad', 2);
    await page.click('#meterproof-heard-refresh');
    assert.deepEqual(await rows(), [
      '00012345 ABC electricity encrypted read',
      '22222222 ABC water encrypted wrong-key',
      '33333333 ABC heat plain downgrade',
    ]);
    await page.fill('#meterproof-meter-ids', '2222 2222');
    await page.getByLabel('00012345').check();
    await shoot('heard-meters');
    assert.equal(await page.getByLabel('22222222').isChecked(), true);
    await page.getByLabel('22222222').uncheck();
    await page.click('#node-dialog-ok');
    await page.locator('.red-ui-tray').waitFor({ state: 'detached' });
    assert.deepEqual(await page.evaluate(() => RED.nodes.node('reader').meterIds), ['00012345']);
    await page.click('#red-ui-header-button-deploy');
    await until('the deploy', () => page.evaluate(() => !RED.nodes.dirty()));
    await sleep(500);
    hear();
    hear();
    await runtime.payloads('good', 3);
    assert.equal(runtime.seen('bad').length, 2);
  });

  it('opens by itself, in German too, and "try it" reads a line of rtl_433', async () => {
    await openPanel('de');
    assert.deepEqual(await rows(), [
      '00012345 ABC Strom verschlüsselt gelesen',
      '22222222 ABC Wasser verschlüsselt übergangen',
      '33333333 ABC Wärme Klartext übergangen',
    ]);
    assert.equal(await page.getByLabel('00012345').isChecked(), true);
    await page.locator('.red-ui-tray details').evaluateAll((folds) => folds.forEach((fold) => (fold.open = true)));
    await shoot('heard-meters-de');
    await page.fill('#meterproof-try-input', JSON.stringify(rtl433Event(FRAMES[0])));
    await page.click('#meterproof-try-run');
    await until('the reading', async () =>
      /energyImport\s+12345 Wh/.test(await page.locator('#meterproof-try-result').innerText()),
    );
  });
});
