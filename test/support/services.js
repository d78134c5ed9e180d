// Debian's socat, Mosquitto and PostgreSQL, each on loopback and for one test.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { launch, scratchDirectory } = require('./processes');
const { freePort, until } = require('./wait');

/** Two serial paths that are joined to each other. Passing the same directory again plugs the adapter back in. */
async function startPtyPair(directory = scratchDirectory()) {
  const ends = ['reader', 'meter'].map((name) => path.join(directory, name));
  const socat = launch(
    'socat',
    ends.map((end) => `pty,raw,echo=0,link=${end}`),
  );
  await until('the pty pair', () => ends.every((end) => fs.existsSync(end)));
  return { reader: ends[0], meter: ends[1], directory, unplug: () => socat.stop() };
}

async function startMosquitto() {
  const port = await freePort();
  const config = path.join(scratchDirectory(), 'mosquitto.conf');
  fs.writeFileSync(config, `listener ${port} 127.0.0.1\nallow_anonymous true\n`);
  const broker = launch('mosquitto', ['-c', config], { env: { PATH: `${process.env.PATH}:/usr/sbin` } });
  await until('Mosquitto', () => broker.log.includes('running'));
  return port;
}

function postgresFolder() {
  const root = '/usr/lib/postgresql';
  const versions = fs.existsSync(root) ? fs.readdirSync(root).map((version) => `${root}/${version}/bin`) : [];
  return versions.findLast((folder) => fs.existsSync(`${folder}/initdb`));
}

/** `env` has the PG… variables that reach it. After `stop`, `start` brings it back with its data. */
async function startPostgres() {
  const [bin, directory] = [postgresFolder(), scratchDirectory()];
  // PostgreSQL refuses to run as root.
  const idOf = (flag) => Number(execFileSync('id', [flag, 'postgres']));
  const user = process.getuid() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : {};
  if (user.uid) fs.chownSync(directory, user.uid, user.gid);
  const options = { ...user, cwd: directory, stopSignal: 'SIGINT' };
  execFileSync(
    `${bin}/initdb`,
    ['-D', 'data', '-U', 'meterproof', '-A', 'trust', '-E', 'UTF8', '--no-locale', '--no-sync'],
    options,
  );
  const port = String(await freePort());
  let server;
  async function start() {
    server = launch(`${bin}/postgres`, ['-D', 'data', '-h', '127.0.0.1', '-p', port, '-k', directory, '-F'], options);
    await until('PostgreSQL', () => server.log.includes('ready to accept connections'));
  }
  await start();
  const env = { PGHOST: '127.0.0.1', PGPORT: port, PGUSER: 'meterproof', PGDATABASE: 'postgres' };
  return { env, directory, start, stop: () => server.stop('SIGINT') };
}

module.exports = { postgresFolder, startMosquitto, startPostgres, startPtyPair };
