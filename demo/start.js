// Starts Node-RED with the dashboard example. Its flow, database and palettes live in .demo; delete that to start afresh.
const fs = require('node:fs');
const path = require('node:path');
const { DEMO_PALETTES, installPackages, linkPackage, writeFlows } = require('./install');
const { storePast } = require('./past');
const { uiHost, uiPort } = require('./settings');

const FLOWS = require('../examples/1 Home/10 Dashboard of verified readings.json');

const userDir = path.resolve(process.env.METERPROOF_DEMO_DIR ?? path.join(__dirname, '../.demo'));
const flowFile = path.join(userDir, 'flows.json');

/** The demo has a user directory of its own, so it needs no file apart from the usual one, which earlier demos used. */
const DATABASE = 'meterproof.sqlite';
const databaseFile = path.join(userDir, DATABASE);

const hasNode = (wanted) =>
  fs.existsSync(flowFile) && JSON.parse(fs.readFileSync(flowFile)).some(({ type }) => type === wanted);

/** The flow of version 1.0 needs a palette that is no longer installed. Its history stays, and is taken over. */
function retireOldFlow() {
  if (!hasNode('sqlitedb')) return;
  for (const name of ['flows.json', 'flows_cred.json'].filter((file) => fs.existsSync(path.join(userDir, file)))) {
    fs.renameSync(path.join(userDir, name), path.join(userDir, `${name}.1.0`));
  }
  console.log(`The earlier demo flow is kept as ${flowFile}.1.0.`);
}

async function start() {
  installPackages(userDir, DEMO_PALETTES);
  linkPackage(userDir);
  retireOldFlow();
  if (!fs.existsSync(flowFile))
    writeFlows(
      userDir,
      FLOWS.map((node) => (node.type === 'meter-db' ? { ...node, path: DATABASE } : node)),
    );
  if (!hasNode('meter-tariff')) {
    console.log(`This is the flow of an earlier demo. Delete ${userDir} to get the new one.`);
  } else if (!fs.existsSync(databaseFile)) {
    console.log('Simulating thirteen months of a home. This happens once, and takes some seconds.');
    await storePast(databaseFile, FLOWS.find(({ type }) => type === 'meter-keys').entries);
  }

  require('node-red').events.once('flows:started', () => {
    console.log(
      `\n  Dashboard  http://${uiHost}:${uiPort}/dashboard/meters\n  Editor     http://${uiHost}:${uiPort}/\n`,
    );
  });
  process.chdir(userDir);
  process.argv = [
    process.argv[0],
    'node-red',
    '--userDir',
    userDir,
    '--settings',
    require.resolve('./settings'),
    '--no-telemetry',
  ];
  require('node-red/red.js');
}

start();
