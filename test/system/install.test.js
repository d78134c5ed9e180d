const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { isBuiltin } = require('node:module');
const path = require('node:path');
const { name, 'node-red': manifest } = require('../../package.json');
const corpus = require('../support/corpus');
const { cleanUp, scratchDirectory } = require('../support/processes');
const { debug, nodeRed5, onTab, ROOT, shelved, startNodeRed } = require('../support/runtime');
const { BSM_KEY, KEBA_KEY, KEBA_OCMF, KEBA_XML, SNAPSHOTS } = require('../support/seeds');
const { brief } = require('../support/streams');

// The variables of `npm run` would point npm back at the checkout.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([key]) => !/^npm_(package|config_local_prefix)/.test(key)),
);
const run = (cwd, command, ...args) => execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: 'pipe' });

function install(spec) {
  const userDir = scratchDirectory();
  fs.writeFileSync(path.join(userDir, 'package.json'), '{ "private": true }');
  run(userDir, 'npm', 'install', '--prefer-offline', '--fetch-retries=5', '--no-audit', '--no-fund', spec);
  return userDir;
}

/** Type, input, and the readings that must come out. */
function probes() {
  const kWh = ['0.2596', '0.2597'];
  const fromCorpus = (folder, type, id) => {
    const { file, key, expect } = corpus.json(folder).find((entry) => entry.id === id);
    return [
      { type, credentials: { key } },
      { payload: corpus.wire(folder, file) },
      expect.first.readings.map(({ exact }) => exact),
    ];
  };
  return [
    [{ type: 'tps-xml' }, { payload: KEBA_XML }, kWh],
    [{ type: 'ocmf-verify' }, { payload: KEBA_OCMF, publicKey: KEBA_KEY }, kWh],
    [{ type: 'bsm-verify' }, { payload: SNAPSHOTS[22111], publicKey: BSM_KEY }, ['150', '88350', '0']],
    ...(corpus.isPresent
      ? [fromCorpus('sml', 'sml-parse', 'ebz-dd3-full'), fromCorpus('mbus', 'mbus-decrypt', 'noe-sagemcom-t210d')]
      : []),
  ];
}

async function assertWorks(userDir, versions, options) {
  const flows = onTab([
    ...probes().flatMap(([node]) => [
      { id: node.type, ...node, wires: [[`${node.type} out`, 'charge']] },
      debug(`${node.type} out`),
    ]),
    { id: 'charge', type: 'charge-verify', wires: [['bill']] },
    debug('bill'),
  ]);
  const runtime = await startNodeRed({ userDir, flows, isInstalled: true, ...options });
  assert.match(runtime.child.log, versions);
  const { nodes } = await (await fetch(`${runtime.url}/nodes/${name}`)).json();
  assert.deepEqual(
    nodes.map(({ types, err }) => err ?? types[0]),
    Object.keys(manifest.nodes),
  );
  for (const [{ type }, msg, expected] of probes()) {
    runtime.send(type, msg);
    assert.deepEqual(
      brief((await runtime.payloads(`${type} out`))[0].readings).map(({ exact }) => exact),
      expected,
    );
  }
  assert.equal((await runtime.payloads('bill'))[0].energyWh, '0.1');
  await runtime.child.stop();
  // The next Node-RED in this directory would rightly not bill the charge again.
  for (const file of fs.readdirSync(userDir).filter((one) => /^\.?meterproof/.test(one)))
    fs.rmSync(path.join(userDir, file), { recursive: true });
}

describe('the installed package', () => {
  let packed;
  before(() => {
    const directory = scratchDirectory();
    // Packing builds anew, which must not take dist/ from under other tests.
    const copy = scratchDirectory();
    const isSource = (file) => !['.git', '.cache', '.demo', 'dist', 'node_modules'].includes(path.relative(ROOT, file));
    fs.cpSync(ROOT, copy, { recursive: true, filter: isSource });
    fs.symlinkSync(path.join(ROOT, 'node_modules'), path.join(copy, 'node_modules'));
    fs.mkdirSync(path.join(copy, 'dist'));
    fs.writeFileSync(path.join(copy, 'dist/stale.js'), '');
    run(copy, 'npm', 'pack', '--pack-destination', directory);
    packed = install(path.join(directory, fs.readdirSync(directory)[0]));
  });
  after(cleanUp);

  it('works from a packed file on Node-RED 4', () => assertWorks(packed, /Node-RED version: v4/));

  it('works from a packed file on Node-RED 5 with Node 24', () =>
    assertWorks(packed, /Node-RED version: v5[^]*version: v24/, nodeRed5()));

  it('works on the oldest Node-RED that it declares', () =>
    assertWorks(packed, new RegExp(`Node-RED version: v${manifest.version.replace('>=', '')}`), {
      nodeRed: shelved('oldest-node-red'),
    }));

  it('works from a git URL', () => assertWorks(install(`git+file://${ROOT}`), /Node-RED version/));

  it('holds no file of an earlier build', () => {
    assert.deepEqual(fs.readdirSync(path.join(packed, 'node_modules', name, 'dist')), ['lib', 'nodes']);
  });

  it('parses without libsql, and says what its database then needs', async () => {
    const userDir = scratchDirectory();
    fs.cpSync(packed, userDir, { recursive: true, filter: (file) => !/node_modules.@?libsql/.test(file) });
    const flows = onTab([
      { id: 'verify', type: 'ocmf-verify', wires: [['verified', 'store']] },
      { id: 'store', type: 'meter-store', wires: [['outcome']] },
      { id: 'catch', type: 'catch', wires: [['outcome']] },
      ...['verified', 'outcome'].map(debug),
    ]);
    const runtime = await startNodeRed({ userDir, flows, isInstalled: true });
    runtime.send('verify', { payload: KEBA_OCMF, publicKey: KEBA_KEY });
    await runtime.payloads('outcome');
    assert.equal(runtime.seen('verified')[0].payload.proof, 'signature');
    const { error } = runtime.seen('outcome')[0];
    if (isBuiltin('node:sqlite')) assert.equal(error, undefined);
    else assert.match(error.message, /no libsql binary.*Node.js 22/);
    await runtime.child.stop();
  });

  it('exports the library and nothing else, without loading the serial binding or a database', () => {
    const script = `console.log(Object.keys(require('${name}')).sort().join(), Object.keys(require.cache).some((file) => /serialport|libsql|node_modules.pg/.test(file)))`;
    const exported =
      'buildTps,createIecDecoder,createKeyStore,createMbusDecoder,createSmlDecoder,readTps,verifyBsm,verifyCharges,verifyOcmf';
    assert.equal(run(packed, process.execPath, '-e', script).trim(), `${exported} false`);
  });
});
