/* global RED */
const assert = require('node:assert/strict');
const { BsmDevice } = require('../../dist/lib/sim/bsm-device');
const { DEMO_KEY, simulateDlms } = require('../../dist/lib/sim/dlms-meter');
const { simulateOcmf } = require('../../dist/lib/sim/ocmf-charger');
const { simulateSml } = require('../../dist/lib/sim/sml-meter');
const { openPage } = require('../support/browser');
const { cleanUp } = require('../support/processes');
const { EXAMPLES, example, onTab, startNodeRed } = require('../support/runtime');
const seeds = require('../support/seeds');
const { ocmf, signer } = require('../support/signing');
const { freePort, sleep, until } = require('../support/wait');

const FLOW_TYPES = [
  'sml-parse',
  'mbus-decrypt',
  'bsm-snapshot',
  'bsm-verify',
  'ocmf-verify',
  'tps-xml',
  'charge-verify',
  'meter-sim',
  'iec-parse',
  'meter-in',
  'meter-store',
  'meter-query',
  'meter-outbox',
  'meter-hass',
  'meter-admin',
  'meter-import',
  'meter-statement',
];

describe('the editor', () => {
  let runtime, page, port;

  async function openEditor(locale) {
    page = await openPage({ locale });
    await page.goto(runtime.url);
    await page.waitForFunction(() => globalThis.RED?.nodes?.node('meter-sim'));
    await page.locator('#red-ui-loading-progress').waitFor({ state: 'hidden' });
  }

  async function open(id) {
    await page.evaluate((nodeId) => {
      const node = RED.nodes.node(nodeId);
      if (node.z) RED.editor.edit(node);
      else RED.editor.editConfig('', node.type, node.id);
    }, id);
    await page.locator('.red-ui-tray form .form-row').first().waitFor();
    await sleep(500);
    await page.locator('.red-ui-tray details').evaluateAll((folds) => folds.forEach((fold) => (fold.open = true)));
  }

  async function close(button = 'ok') {
    await page.locator(`#node-dialog-${button}, #node-config-dialog-${button}`).click();
    await page.locator('.red-ui-tray').waitFor({ state: 'detached' });
  }

  async function resultOf(selector, pattern) {
    await until(`${pattern} in ${selector}`, async () =>
      pattern.test(await page.locator(selector).first().innerText()),
    );
  }

  async function tryIt(input, pattern) {
    await page.fill('#meterproof-try-input', input);
    await page.click('#meterproof-try-run');
    await resultOf('#meterproof-try-result', pattern);
  }

  const shoot = (name) => page.shoot(`editor-${name}`, { clip: { x: 400, y: 40, width: 1000, height: 860 } });

  before(async () => {
    port = await freePort();
    const own = {
      'bsm-snapshot': { meter: 'line' },
      'meter-sim': { kind: 'bsm', port },
      'meter-in': { transport: 'tcp', host: '127.0.0.1', port: await freePort() },
    };
    const flows = onTab([
      ...FLOW_TYPES.map((type) => ({ id: type, type, wires: [], ...own[type] })),
      { id: 'line', type: 'bsm-meter', transport: 'tcp', host: '127.0.0.1', port },
      { id: 'base', type: 'meter-db' },
      { id: 'rates', type: 'meter-tariff', rates: [{ from: '2026-01-01', price: '0.3' }] },
      { id: 'pins', type: 'meter-keys', entries: [{ meterId: 'TEST-1', publicKey: signer.publicKey }] },
    ]);
    runtime = await startNodeRed({ flows, env: { BSM_PORT: port, METER_KEY: DEMO_KEY.toString('hex') } });
    await openEditor('en-US');
  });
  afterEach(() => assert.deepEqual(page.errors, []));
  after(cleanUp);

  it('shows readings or the reason in each "try it" box', async () => {
    await open('sml-parse');
    await tryIt(simulateSml(1).next('tamper').toString('hex'), /bad-checksum/);
    await tryIt(simulateSml(1).next().toString('hex'), /Intact in transit[^]*energyImport/);
    await shoot('try-sml');
    await close('cancel');
    await open('bsm-verify');
    await page.fill('#meterproof-try-key', seeds.BSM_KEY);
    await tryIt(JSON.stringify(seeds.SNAPSHOTS[22111]), /Signed[^]*150 Wh/);
    await close('cancel');
    await open('tps-xml');
    await tryIt(seeds.KEBA_XML, /Signed[^]*0\.2597 kWh/);
    await shoot('try-tps');
    await close('cancel');
  });

  it('uses the chosen keys before they are deployed, and keeps foreign text as text', async () => {
    await open('ocmf-verify');
    await page.fill('#meterproof-try-key', signer.publicKey);
    await tryIt(ocmf({ MS: '<img src=x onerror=alert(1)>' }), /<img src=x/);
    assert.equal(await page.locator('#meterproof-try-result img').count(), 0);
    await page.selectOption('#node-input-keys', 'pins');
    await tryIt(ocmf(), /pinned key/);
    await tryIt(simulateOcmf(1).next().toString(), /signature-invalid/);
    await close('cancel');
  });

  it("checks a key as it is typed, shows the operator's settings, and tries with a stored key", async () => {
    const telegram = simulateDlms(1).next().toString('hex');
    await open('mbus-decrypt');
    await tryIt(telegram, /missing-key/);
    await page.fill('#node-input-key', '0011 2233');
    await resultOf('#meterproof-key-problem', /has 8 hex digits/);
    await page.fill('#node-input-key', '${METER_KEY}');
    await tryIt(telegram, /Decrypted, not authenticated/);
    assert.equal(await page.locator('#meterproof-key-problem').innerText(), '');
    await page.fill('#node-input-key', DEMO_KEY.toString('hex').replace(/..../g, '$& '));
    await page.selectOption('#node-input-operator', 'ooe');
    await resultOf('#meterproof-serial', /9600 baud, 8E1[^]*output 3/);
    await tryIt(telegram, /Decrypted, not authenticated/);
    await shoot('try-mbus');
    await close();
    await page.evaluate(() => RED.actions.invoke('core:deploy-flows', { skipValidation: true }));
    await page.waitForFunction(() => !RED.nodes.dirty());
    await openEditor('en-US');
    await open('mbus-decrypt');
    await tryIt(telegram, /Decrypted, not authenticated/);
    await close('cancel');
  });

  it('tests the connection to a BSM', async () => {
    await open('line');
    await page.click('#meterproof-test');
    await resultOf(
      '#meterproof-test-result',
      new RegExp(`001SIM0000000001[^]*1\\.9:[^]*${new BsmDevice(1, '1.9', 42).signer.publicKey}`),
    );
    await shoot('test-connection');
    await page.fill('#node-config-input-port', '${BSM_PORT}');
    await page.locator('#meterproof-test-result').evaluate((result) => result.replaceChildren());
    await page.click('#meterproof-test');
    await resultOf('#meterproof-test-result', /001SIM0000000001/);
    await page.fill('#node-config-input-port', String(await freePort()));
    await page.click('#meterproof-test');
    await resultOf('#meterproof-test-result', /cannot be opened/);
    await close('cancel');
  });

  it('checks each listed key, and keeps secrets out of the flow', async () => {
    await open('pins');
    await resultOf('#meterproof-entries li', /secp256r1 · \w{4} \w{4}/);
    await page.click('.red-ui-tray .red-ui-editableList-addButton');
    await page.locator('#meterproof-entries [name=meterId]').last().fill('KEBA');
    await page
      .locator('#meterproof-entries [name=publicKey]')
      .last()
      .fill(seeds.KEBA_KEY.slice(0, -1) + '0');
    await resultOf('#meterproof-entries li:last-child', /no point on its curve/);
    await page.fill('#node-config-input-list', `Meter;Key\nA1;${seeds.BSM_KEY}\nA2;${seeds.KEBA_KEY}`);
    await resultOf('#meterproof-list-result', /list: 2/);
    await page.fill('#meterproof-secrets', `53494D1000000001;${'ab'.repeat(16)}\n53494D1000000002;${'cd'.repeat(16)}`);
    await resultOf('#meterproof-secrets-result', /list: 2/);
    await shoot('keys');
    await page.locator('#meterproof-entries [name=publicKey]').last().fill(seeds.KEBA_KEY);
    await close();
    const saved = await page.evaluate(() => RED.nodes.convertNode(RED.nodes.node('pins'), { credentials: true }));
    assert.deepEqual(saved.entries[1], { meterId: 'KEBA', publicKey: seeds.KEBA_KEY });
    assert.match(saved.credentials.decryptionKeys, /abab\|53494D1000000002/);
    assert.doesNotMatch(JSON.stringify({ ...saved, credentials: null }), /abab/);
  });

  for (const [locale, word] of [
    ['en-US', /Details/],
    ['de', /Referenzen/],
  ]) {
    it(`opens, edits and saves every panel in ${locale}, with help, icon and labels`, async () => {
      await openEditor(locale);
      for (const id of [...FLOW_TYPES, 'line', 'pins', 'base', 'rates']) {
        await open(id);
        const form = page.locator('.red-ui-tray form').first();
        assert.doesNotMatch(
          await form.innerText(),
          /\b(common|mbus|tps|sim|keys|meter|snapshot|charge|verify|sml|iec|db|query|store|hass|outbox|in)\.[a-z]+[A-Z]?\w*(?<!\.csv|\.sqlite)\b/,
          id,
        );
        await form.locator('#node-input-name, #node-config-input-name').fill(`${id} ${locale}`);
        await shoot(`${locale}-${id}`);
        await close();
        const { name, valid, help, labels, icon } = await page.evaluate((nodeId) => {
          const node = RED.nodes.node(nodeId);
          const labels = Array.from({ length: node.outputs ?? 0 }, (_, index) =>
            node._def.outputLabels.call(node, index),
          );
          return {
            name: node.name,
            valid: node.valid,
            help: RED.nodes.getNodeHelp(node.type),
            labels,
            icon: RED.utils.getNodeIcon(node._def, node),
          };
        }, id);
        assert.deepEqual([name, valid], [`${id} ${locale}`, true]);
        assert.match(help, word);
        for (const label of labels) assert.doesNotMatch(label, /\w\.\w/);
        if (labels.length > 0)
          assert.match(await (await fetch(`${runtime.url}/${icon}`)).text(), /viewBox="0 0 40 60"/);
      }
      await page.shoot(`editor-${locale}-flow`);
    });
  }

  it('lists the examples, and imports those of core nodes as valid, with the key that they carry', async () => {
    const list = async (folder) =>
      (await fetch(`${runtime.url}/library/examples/flows/@meterproof/node-red-meterproof/${folder}`)).json();
    const folders = await list('');
    assert.deepEqual(folders, ['1 Home', '2 Charging', '3 Fleet']);
    assert.equal((await Promise.all(folders.map(list))).flat().length, EXAMPLES.length);
    await openEditor('en-US');
    const needsPalette = (name) => example(name).some(({ type }) => /^(ui-|serial|modbus-)/.test(type));
    for (const name of EXAMPLES.filter((file) => !needsPalette(file))) {
      const invalid = await page.evaluate((flows) => {
        const { nodes } = RED.nodes.import(flows);
        RED.workspaces.show(flows[0].id);
        nodes.forEach((node) => RED.editor.validateNode(node));
        RED.view.redraw(true);
        return nodes
          .filter((node) => !node.valid || (node.type === 'mbus-decrypt' && !node.credentials?.key))
          .map(({ type }) => type);
      }, example(name));
      assert.deepEqual(invalid, [], name);
      await sleep(200);
      await page.shoot(`example-${/\d\d/.exec(name)}`);
    }
  });

  it("needs Node-RED's permissions on every admin route", async () => {
    const { url } = await startNodeRed({
      flows: onTab([]),
      settings: { adminAuth: { type: 'credentials', users: [], default: { permissions: 'read' } } },
    });
    const routes = [
      'bsm-meter/test',
      'meter-keys/check',
      'meter-keys/check-list',
      'meter-keys/check-secrets',
      'meter-keys/forget',
      ...['test', 'progress', 'backup', 'mend', 'import'].map((name) => `meter-db/${name}`),
      'meter-in/detect',
      'meter-in/heard',
      'mbus-decrypt/heard',
    ];
    for (const route of [
      ...routes,
      ...['sml-parse', 'iec-parse', 'mbus-decrypt', 'bsm-verify', 'ocmf-verify', 'tps-xml'].map(
        (type) => `${type}/try`,
      ),
    ]) {
      assert.equal((await fetch(`${url}/meterproof/${route}`, { method: 'POST' })).status, 401, route);
    }
    const closed = await startNodeRed({
      flows: onTab([]),
      settings: { adminAuth: { type: 'credentials', users: [] } },
    });
    assert.equal((await fetch(`${closed.url}/meterproof/bsm-meter/ports`)).status, 401);
  });
});
