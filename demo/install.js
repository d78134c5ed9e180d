// Prepares a Node-RED user directory: the palettes that a flow needs, and this checkout as an installed package.
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { name } = require('../package.json');

const DEMO_PALETTES = { '@flowfuse/node-red-dashboard': '1.31.0' };

/** Does nothing if the same packages were installed there before. */
function installPackages(directory, packages) {
  const stamp = path.join(directory, '.installed');
  const specs = Object.entries(packages).map((entry) => entry.join('@'));
  if (fs.existsSync(stamp) && fs.readFileSync(stamp, 'utf8') === specs.join()) return;
  console.log(`Installing ${specs.join(', ')}. This happens once.`);
  fs.mkdirSync(directory, { recursive: true });
  fs.writeFileSync(path.join(directory, 'package.json'), '{ "private": true }\n');
  const { status } = spawnSync(
    'npm',
    ['install', '--prefer-offline', '--fetch-retries=5', '--no-audit', '--no-fund', '--loglevel=error', ...specs],
    {
      cwd: directory,
      // Under `npm run`, this would otherwise point npm back at the checkout.
      env: { ...process.env, npm_config_local_prefix: directory },
      stdio: 'inherit',
      shell: process.platform === 'win32',
    },
  );
  if (status !== 0) throw new Error(`npm could not install into ${directory}.`);
  fs.writeFileSync(stamp, specs.join());
}

function linkPackage(userDir, packageName = name, target = path.resolve(__dirname, '..')) {
  const link = path.join(userDir, 'node_modules', packageName);
  fs.mkdirSync(path.dirname(link), { recursive: true });
  fs.rmSync(link, { force: true });
  fs.symlinkSync(target, link, 'junction');
}

/** An example carries the simulator's key inline, as the editor imports it. On disk, credentials have their own file. */
function writeFlows(userDir, flows) {
  const credentials = Object.fromEntries(
    flows.filter((node) => node.credentials).map((node) => [node.id, node.credentials]),
  );
  fs.writeFileSync(
    path.join(userDir, 'flows.json'),
    JSON.stringify(flows.map((node) => ({ ...node, credentials: undefined }))),
  );
  fs.writeFileSync(path.join(userDir, 'flows_cred.json'), JSON.stringify(credentials));
}

module.exports = { DEMO_PALETTES, installPackages, linkPackage, writeFlows };
