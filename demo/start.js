// Starts Node-RED with the dashboard example. Its flow, database and palettes live in .demo; delete that to start afresh.
const fs = require('node:fs');
const path = require('node:path');
const { DEMO_PALETTES, installPackages, linkPackage, writeFlows } = require('./install');
const { uiHost, uiPort } = require('./settings');

const userDir = path.resolve(process.env.METERPROOF_DEMO_DIR ?? path.join(__dirname, '../.demo'));

installPackages(userDir, DEMO_PALETTES);
linkPackage(userDir);
if (!fs.existsSync(path.join(userDir, 'flows.json'))) {
  writeFlows(userDir, require('../examples/13 Dashboard of verified readings.json'));
}

require('node-red').events.once('flows:started', () => {
  console.log(`\n  Dashboard  http://${uiHost}:${uiPort}/dashboard/meters\n  Editor     http://${uiHost}:${uiPort}/\n`);
});

// The flow names its database by a relative path.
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
