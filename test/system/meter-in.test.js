/* global RED */
const assert = require('node:assert/strict');
const { once } = require('node:events');
const { createServer } = require('node:net');
const { SerialPort } = require('serialport');
const { openChannel } = require('../../dist/lib/devices/port');
const { DEMO_KEY, simulateDlms } = require('../../dist/lib/sim/dlms-meter');
const { simulateSml } = require('../../dist/lib/sim/sml-meter');
const { simulateTic } = require('../../dist/lib/sim/tic-meter');
const { openPage } = require('../support/browser');
const { cleanUp, onCleanUp, scratchDirectory } = require('../support/processes');
const { debug, example, onTab, startNodeRed } = require('../support/runtime');
const { startPtyPair } = require('../support/services');
const { readoutBlock } = require('../support/uart-meters');
const { sleep, until } = require('../support/wait');

const flowsWith = (settings) =>
  onTab([
    { id: 'in', type: 'meter-in', wires: [['good'], ['bad']], ...settings },
    { id: 'catch', type: 'catch', wires: [['errors']] },
    { id: 'watch', type: 'status', scope: ['in'], wires: [['status']] },
    ...['good', 'bad', 'errors', 'status'].map(debug),
  ]);

const errorsOf = (runtime) => runtime.seen('errors').map(({ error }) => error.code);
const nextGood = (runtime, timeoutMs) => runtime.payloads('good', runtime.seen('good').length + 1, timeoutMs);

async function meterAt(path) {
  const port = new SerialPort({ path, baudRate: 9600 }).on('error', () => {});
  await once(port, 'open');
  onCleanUp(() => port.isOpen && port.close());
  return port;
}

/** Gives what stops it. */
function keepSending(target, source) {
  const timer = setInterval(() => target.writable && target.write(source.next()), 300);
  onCleanUp(() => clearInterval(timer));
  return () => clearInterval(timer);
}

async function serve(onSocket) {
  const sockets = [];
  const server = createServer((socket) => sockets.push(socket.on('error', () => {})) && onSocket(socket)).listen(
    0,
    '127.0.0.1',
  );
  await once(server, 'listening');
  onCleanUp(() => sockets.forEach((socket) => socket.destroy()) ?? server.close());
  return { host: '127.0.0.1', port: server.address().port, sockets };
}

describe('meter-in', () => {
  afterEach(cleanUp);

  it('waits for a missing port, outlives a pulled adapter and a redeploy, and reports silence once', async () => {
    const directory = scratchDirectory();
    const runtime = await startNodeRed({ flows: flowsWith({ path: `${directory}/reader` }) });
    await runtime.payloads('errors');
    let pty = await startPtyPair(directory);
    const meter = await meterAt(pty.meter);
    let stop = keepSending(meter, simulateSml(1));
    assert.equal((await nextGood(runtime))[0].source, pty.reader);
    await until('the status', () => /^SML, 9600 8N1, \d+ W$/.test(runtime.seen('status').at(-1).status.text));
    stop();
    meter.write(simulateSml(1).next('cut'));
    await sleep(100);
    await pty.unplug();
    await runtime.payloads('errors', 2);
    pty = await startPtyPair(directory);
    stop = keepSending(await meterAt(pty.meter), simulateSml(1));
    await nextGood(runtime);
    const before = errorsOf(runtime);
    assert.deepEqual(before.slice(0, 2), ['port-unavailable', 'link-lost']);
    await runtime.redeploy();
    await runtime.payloads('good', runtime.seen('good').length + 3, 5000);
    stop();
    const silences = () => runtime.seen('bad').filter(({ payload }) => payload.reason.code === 'meter-silent');
    await until('the report', () => silences()[0], 45_000);
    await sleep(6000);
    assert.deepEqual(
      [silences().map(({ payload }) => payload.meterId), errorsOf(runtime)],
      [['1SIM0000000001'], before],
    );
  });

  it('learns of a port that is pulled while bytes flow', async () => {
    // serialport's own read misses that in about two tries of three.
    for (let round = 0; round < 5; round++) {
      const pty = await startPtyPair();
      const meter = await meterAt(pty.meter);
      const seen = { bytes: 0, isLost: false };
      const listener = { onData: ({ length }) => (seen.bytes += length), onLost: () => (seen.isLost = true) };
      const channel = await openChannel({ path: pty.reader, baudRate: 9600, parity: 'none' }, listener);
      onCleanUp(() => channel.close());
      const flood = () => meter.write(Buffer.alloc(4096), (error) => error || flood());
      flood();
      await until('bytes', () => seen.bytes > 20_000);
      await pty.unplug();
      await until('the loss', () => seen.isLost, 5000);
    }
  });

  it('shows damage with its remedy, and lets the panels try a corrected key and a pasted French frame', async () => {
    const [damaged, encrypted] = await Promise.all(
      [{ next: () => simulateTic(1).next('tamper') }, simulateDlms(1)].map(async (source) => {
        const { host, port } = await serve((socket) => keepSending(socket, source));
        return { host, port };
      }),
    );
    const flows = [
      ...flowsWith(damaged),
      ...onTab([
        { id: 'locked', type: 'meter-in', ...encrypted, credentials: { key: 'ff'.repeat(16) } },
        { id: 'text', type: 'iec-parse' },
      ]).filter(({ type }) => type !== 'tab'),
    ];
    const runtime = await startNodeRed({ flows });
    const [{ reason, source }] = await runtime.payloads('bad');
    assert.deepEqual([reason.code, source], ['bad-checksum', `127.0.0.1:${damaged.port}`]);
    await until('the status', () =>
      runtime.seen('status').at(-1).status.text.endsWith('bad-checksum: check head and cable'),
    );
    const page = await openPage();
    await page.goto(runtime.url);
    await page.waitForFunction(() => globalThis.RED?.nodes?.node('locked'));
    await page.locator('#red-ui-loading-progress').waitFor({ state: 'hidden' });
    const shows = (selector, pattern) =>
      until(String(pattern), async () => pattern.test(await page.innerText(selector)));
    const edit = async (id, work) => {
      await page.evaluate((id) => RED.editor.edit(RED.nodes.node(id)), id);
      await work();
      await page.shoot(`editor-meter-${id}`);
      await page.click('#node-dialog-cancel');
      await page.locator('.red-ui-tray').waitFor({ state: 'detached' });
    };
    await edit('in', async () => {
      await page.click('#meterproof-detect');
      await shows('#meterproof-detect-result', /bad-checksum.*I1 and I2/);
    });
    await edit('locked', async () => {
      await page.click('#meterproof-detect');
      await shows('#meterproof-detect-result', /wrong-key/);
      await page.fill('#node-input-key', DEMO_KEY.toString('hex'));
      await page.click('#meterproof-detect');
      await shows('#meterproof-detect-result', /DLMS, TCP[^]*1SIM0200000001[^]*energyImport/);
    });
    await edit('text', async () => {
      await page.click('summary:has-text("Try it")');
      await page.fill('#meterproof-try-input', simulateTic(1, undefined, 'historic').next().toString().slice(1, -1));
      await page.click('#meterproof-try-run');
      await shows('#meterproof-try-result', /tic · 990000000001[^]*PAPP\s+apparentPower/);
    });
  });

  it('asks a meter of mode C on a pty, and does so at once after a restart', async () => {
    const pty = await startPtyPair();
    const meter = await meterAt(pty.meter);
    // The head hears itself.
    meter.on(
      'data',
      (bytes) =>
        meter.write(Buffer.concat([bytes, bytes.includes('/?!') ? Buffer.from('/ISK5MT174\r\n') : Buffer.alloc(0)])) &&
        bytes[0] === 6 &&
        setTimeout(() => meter.write(readoutBlock()), 600),
    );
    let runtime = await startNodeRed({ flows: flowsWith({ path: pty.reader }) });
    assert.equal((await nextGood(runtime, 70_000))[0].values.energyImport, 1_234_567);
    await sleep(500);
    await runtime.child.stop('SIGKILL');
    runtime = await startNodeRed({ userDir: runtime.userDir });
    await runtime.payloads('good', 1, 8000);
    assert.deepEqual([errorsOf(runtime), runtime.seen('bad')], [[], []]);
  });

  it('reads over TCP, says that it needs a key, and reconnects', async () => {
    const { sockets, ...address } = await serve((socket) => keepSending(socket, simulateDlms(1)));
    const keyless = await startNodeRed({ flows: flowsWith(address) });
    await until(
      'the status',
      () => keyless.seen('status').at(-1).status.text === 'DLMS, TCP, needs key: enter the key',
    );
    await keyless.child.stop();
    const runtime = await startNodeRed({
      flows: flowsWith({ ...address, credentials: { key: DEMO_KEY.toString('hex') } }),
    });
    await nextGood(runtime);
    sockets.at(-1).destroy();
    await runtime.payloads('errors');
    await nextGood(runtime);
    assert.deepEqual(errorsOf(runtime), ['link-lost']);
    assert.doesNotMatch(runtime.child.log + JSON.stringify(runtime.seen('good')), /0a0b0c0d0e0f/i);
  });

  it('detects a meter before a deploy, and takes the first example from the cable to a chart', async () => {
    const pty = await startPtyPair();
    keepSending(await meterAt(pty.meter), simulateSml(7));
    const flows = example('From the cable').map((node) =>
      node.type === 'meter-in' ? { ...node, path: `${pty.directory}/none` } : node,
    );
    const runtime = await startNodeRed({
      flows,
      palettes: ['@flowfuse/node-red-dashboard'],
      env: { HEAD: pty.reader },
    });
    const page = await openPage();
    await page.goto(runtime.url);
    await page.waitForFunction(() => globalThis.RED?.nodes?.filterNodes({ type: 'meter-in' }).length > 0);
    await page.locator('#red-ui-loading-progress').waitFor({ state: 'hidden' });
    await page.evaluate(() => RED.editor.edit(RED.nodes.filterNodes({ type: 'meter-in' })[0]));
    for (const [path, pattern] of [
      [`${pty.directory}/none`, /cannot be opened/],
      ['${HEAD}', /SML, 9600 8N1[^]*1SIM0000000007[^]*energyImport/],
    ]) {
      await page.fill('#node-input-path', path);
      await page.click('#meterproof-detect');
      await until(String(pattern), async () => pattern.test(await page.innerText('#meterproof-detect-result')));
    }
    await page.shoot('editor-detect');
    await page.click('#node-dialog-ok');
    await page.locator('.red-ui-tray').waitFor({ state: 'detached' });
    await page.click('#red-ui-header-button-deploy');
    await page.waitForFunction(() => !RED.nodes.dirty());
    await sleep(2000);
    await page.shoot('editor-first-example');
    await page.goto(`${runtime.url}/dashboard`);
    await page.locator('.mp-card', { hasText: '1SIM0000000007' }).waitFor();
    await page.locator('canvas').first().waitFor();
  });
});
