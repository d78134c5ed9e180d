// A reverse proxy that strips a prefix, as Home Assistant's ingress does.
const { once } = require('node:events');
const http = require('node:http');
const net = require('node:net');
const { onCleanUp } = require('./processes');

const PREFIX = '/api/ingress/token';
const HOST = '127.0.0.1';

/** While `refuse(request)` gives a status, the proxy answers with that itself. */
async function startProxy(targetUrl) {
  const { port } = new URL(targetUrl);
  const proxy = { refuse: () => undefined };
  const sockets = new Set();
  const server = http.createServer((request, response) => {
    const { method, headers, url } = request;
    const status = url.startsWith(`${PREFIX}/`) ? proxy.refuse(request) : 404;
    if (status) return request.resume().on('end', () => response.writeHead(status).end('<html>The proxy</html>'));
    const onward = http.request({ host: HOST, port, method, headers, path: url.slice(PREFIX.length) }, (answer) => {
      answer.pipe(response.writeHead(answer.statusCode, answer.headers));
    });
    request.pipe(onward.on('error', () => response.destroy()));
  });
  server.on('upgrade', ({ url, headers }, socket) => {
    const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
    const onward = net.connect(port, HOST).on('error', () => socket.destroy());
    onward.write(`GET ${url.slice(PREFIX.length)} HTTP/1.1\r\n${lines.join('')}\r\n`);
    socket.on('error', () => onward.destroy()).on('close', () => onward.destroy());
    socket.pipe(onward).pipe(socket);
  });
  server.on('connection', (socket) => sockets.add(socket));
  await once(server.listen(0, HOST), 'listening');
  onCleanUp(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  proxy.url = `http://${HOST}:${server.address().port}${PREFIX}`;
  return proxy;
}

module.exports = { startProxy };
