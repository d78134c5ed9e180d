const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');

const cleanups = [];

/** Undoes, newest first, whatever was started or made through this module. */
async function cleanUp() {
  for (const undo of cleanups.splice(0).reverse()) await undo();
}

function onCleanUp(undo) {
  cleanups.push(undo);
}

function scratchDirectory() {
  const directory = fs.mkdtempSync(path.join(os.tmpdir(), 'meterproof-'));
  onCleanUp(() => fs.rmSync(directory, { recursive: true, force: true }));
  return directory;
}

/** A child process that collects its output in `log`. */
function launch(command, args, options = {}) {
  const child = spawn(command, args, options);
  const exited = once(child, 'exit');
  child.log = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (child.log += text));
  child.stop = async (signal = 'SIGTERM') => {
    child.kill(signal);
    await exited;
  };
  onCleanUp(() => child.stop(options.stopSignal));
  return child;
}

module.exports = { cleanUp, launch, onCleanUp, scratchDirectory };
