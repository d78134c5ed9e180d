// What may stand between Node-RED and PostgreSQL, each on loopback and for one test.
const { execFileSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const path = require('node:path');
const { launch, onCleanUp, scratchDirectory } = require('./processes');
const { freePort, until } = require('./wait');

/** Debian's PgBouncer with its own defaults, but for a connection that changes with each transaction. */
async function startPgBouncer(serverPort) {
  const folder = scratchDirectory();
  const port = await freePort();
  fs.chmodSync(folder, 0o755);
  fs.writeFileSync(path.join(folder, 'users'), '"meterproof" ""\n');
  const settings = [
    `[databases]\n* = host=127.0.0.1 port=${serverPort}`,
    `[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = ${port}\nunix_socket_dir =`,
    `auth_type = trust\nauth_file = ${folder}/users\npool_mode = transaction\n`,
  ];
  fs.writeFileSync(path.join(folder, 'pgbouncer.ini'), settings.join('\n'));
  const args = [...(process.getuid() === 0 ? ['-u', 'postgres'] : []), path.join(folder, 'pgbouncer.ini')];
  const bouncer = launch('pgbouncer', args, { env: { PATH: `${process.env.PATH}:/usr/sbin` } });
  await until('PgBouncer', () => bouncer.log.includes('process up'));
  return port;
}

/** Passes bytes on until `isSilent` is set. Then it swallows them, and closes nothing. */
async function startRelay(serverPort) {
  const relay = { isSilent: false };
  const sockets = [];
  const server = net.createServer({ allowHalfOpen: true }, (client) => {
    const upstream = net.connect(serverPort, '127.0.0.1');
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ]) {
      sockets.push(from);
      from.on('data', (bytes) => relay.isSilent || to.write(bytes));
      from.on('end', () => relay.isSilent || to.end());
      from.on('error', () => to.destroy());
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onCleanUp(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return Object.assign(relay, { port: server.address().port });
}

/** A certificate for 127.0.0.1 in `folder`, signed by `issuer` or by itself. */
function createCertificate(folder, name, issuer) {
  const files = { cert: path.join(folder, `${name}.crt`), key: path.join(folder, `${name}.key`) };
  const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=${name} -addext subjectAltName=IP:127.0.0.1`;
  const signing = issuer ? ['-CA', issuer.cert, '-CAkey', issuer.key] : [];
  execFileSync('openssl', [...request.split(' '), '-keyout', files.key, '-out', files.cert, ...signing], {
    stdio: 'pipe',
  });
  const { uid, gid } = fs.statSync(folder);
  fs.chownSync(files.key, uid, gid);
  return files;
}

module.exports = { createCertificate, startPgBouncer, startRelay };
