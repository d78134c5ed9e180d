const fs = require('node:fs');
const path = require('node:path');
const { DEMO_PALETTES, installPackages, linkPackage, writeFlows } = require('../../demo/install');
const { launch, scratchDirectory } = require('./processes');
const { freePort, until } = require('./wait');

const ROOT = path.resolve(__dirname, '../..');
const CACHE = path.join(ROOT, '.cache');
const SHELVES = {
  dashboard: DEMO_PALETTES,
  palettes: { 'node-red-node-serialport': '2.0.3' },
  influxdb: { 'node-red-contrib-influxdb': '0.7.0' },
  'node-red-4.0': { 'oldest-node-red': 'npm:node-red@4.0.0' },
  'node-red-5': { 'node-red': '5.0.7' },
};

/** The folder of a package that only the system tests need, installed on first use. */
function shelved(name) {
  const [shelf, packages] = Object.entries(SHELVES).find(([, listed]) => name in listed);
  installPackages(path.join(CACHE, shelf), packages);
  return path.join(CACHE, shelf, 'node_modules', name);
}

const EXAMPLES = fs
  .readdirSync(path.join(ROOT, 'examples'), { recursive: true })
  .filter((file) => file.endsWith('.json'));

/** The example whose title holds these words. */
function example(words) {
  const [file, another] = EXAMPLES.filter((name) => name.includes(words));
  if (!file || another) throw new Error(`"${words}" does not name one example.`);
  return JSON.parse(fs.readFileSync(path.join(ROOT, 'examples', file)));
}

/** Another major version of Node, installed on first use. */
function nodeBinary(version) {
  const folder = path.join(CACHE, `node-${version}`);
  installPackages(folder, { node: version });
  return path.join(folder, 'node_modules/node/bin/node');
}

/** What starts Node-RED 5 on Node 24. */
const nodeRed5 = () => ({ nodeRed: shelved('node-red'), node: nodeBinary(24) });

/** Puts nodes on one tab. Those without wires are config nodes, except for the kinds that have no output. */
function onTab(nodes) {
  const isPlaced = (node) => node.wires ?? ['debug', 'serial out'].includes(node.type);
  const placed = (node, index) => ({ z: 'tab', x: 150 + 200 * (index % 4), y: 60 + 70 * (index >> 2), ...node });
  return [
    { id: 'tab', type: 'tab', label: 'Test' },
    ...nodes.map((node, index) => (isPlaced(node) ? placed(node, index) : node)),
  ];
}

const debug = (name) => ({ id: name, type: 'debug', name, active: false });

function prepareUserDir(userDir, { flows, palettes = [], settings, moreSettings = '', isInstalled }) {
  if (!isInstalled) linkPackage(userDir);
  for (const name of palettes) linkPackage(userDir, name, shelved(name));
  if (flows) writeFlows(userDir, flows);
  const all = { ...require('../../demo/settings'), contextStorage: undefined, credentialSecret: false, ...settings };
  fs.writeFileSync(
    path.join(userDir, 'settings.js'),
    `module.exports = { ...${JSON.stringify(all)}, ${moreSettings} };`,
  );
}

async function startNodeRed(options) {
  const { userDir = scratchDirectory(), node = process.execPath, nodeArgs = [], env } = options;
  const nodeRed = options.nodeRed ?? path.dirname(require.resolve('node-red/package.json'));
  const port = await freePort();
  prepareUserDir(userDir, options);
  const args = [...nodeArgs, require.resolve('./runtime-child'), nodeRed, '-u', userDir, '-p', port, '--no-telemetry'];
  const stdio = ['ignore', 'pipe', 'pipe', 'ipc'];
  const child = launch(node, args, { cwd: userDir, stdio, serialization: 'advanced', env: { ...process.env, ...env } });
  const seen = {};
  let starts = 0;
  child.on('message', ({ debug: name, msg, started }) => (started ? starts++ : (seen[name] ??= []).push(msg)));
  const withLog = (error) => Promise.reject(new Error(`${error.message}\n${child.log}`, { cause: error }));
  await until('the flows to start', () => starts > 0, 60_000).catch(withLog);
  return {
    url: `http://127.0.0.1:${port}`,
    userDir,
    child,
    seen: (name) => seen[name] ?? [],
    send: (id, msg = {}) => child.send({ id, msg }),
    /** The payloads at a Debug node, once there are `count`. */
    async payloads(name, count = 1, timeoutMs = undefined) {
      await until(`${count} at "${name}"`, () => seen[name]?.length >= count, timeoutMs).catch(withLog);
      return seen[name].map(({ payload }) => payload);
    },
    /** Heap in MiB after a collection, and open handles. It needs --expose-gc. */
    async usage() {
      child.send({});
      return (await this.payloads('usage', this.seen('usage').length + 1)).at(-1);
    },
    /** With `flows`, they replace the running ones. */
    async redeploy(flows = undefined) {
      const before = starts;
      const headers = { 'Content-Type': 'application/json', 'Node-RED-Deployment-Type': flows ? 'full' : 'reload' };
      await fetch(`${this.url}/flows`, { method: 'POST', headers, body: JSON.stringify(flows ?? []) });
      await until('the redeploy', () => starts > before).catch(withLog);
    },
  };
}

module.exports = { CACHE, EXAMPLES, ROOT, SHELVES, debug, example, nodeBinary, nodeRed5, onTab, shelved, startNodeRed };
