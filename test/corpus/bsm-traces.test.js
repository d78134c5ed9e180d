const assert = require('node:assert/strict');
const { once } = require('node:events');
const { createServer } = require('node:net');
const { verifyBsm } = require('../../dist/lib');
const { Connection } = require('../../dist/lib/devices/modbus/connection');
const { connect, overNetwork, signal, simulatedBsm } = require('../support/bsm-line');
const corpus = require('../support/corpus');
const { hex } = require('../support/links');
const { cleanUp, onCleanUp } = require('../support/processes');
const { sleep } = require('../support/wait');

corpus.describeCorpus("a real BSM's recorded replies", () => {
  const traces = corpus.json('bsm', 'traces.json');
  afterEach(cleanUp);

  it('sends each request as the vendor did, and decodes each reply wherever it is split', async () => {
    let current;
    const server = createServer({ noDelay: true }, (socket) =>
      socket.on('data', async (request) => {
        const { reply, cut } = Object.assign(current, { sent: request.toString('hex') });
        socket.write(reply.subarray(0, cut));
        await sleep(1);
        socket.write(reply.subarray(cut));
      }),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const connection = await Connection.open(
      { transport: 'rtu-over-tcp', host: '127.0.0.1', port: server.address().port },
      signal,
    );
    onCleanUp(() => Promise.all([connection.close(), once(server.close(), 'close')]));
    for (const [index, { request, response }] of traces.flatMap(({ exchanges }) => exchanges).entries()) {
      const [asked, reply] = [hex(request), hex(response)];
      const [address, count] = [asked.readUInt16BE(2), asked.readUInt16BE(4)];
      for (let cut = 1; cut < reply.length; cut += index < 2 ? 1 : 41) {
        current = { reply, cut };
        const answer = await connection.ask(asked[0], { timeout: 5000, signal }, (client) =>
          asked[1] === 3
            ? client.readHoldingRegisters(address, count)
            : client.writeRegisters(address, asked.subarray(7, -2)),
        );
        assert.equal(current.sent, request);
        assert.deepEqual(
          asked[1] === 3 ? answer.buffer : answer,
          asked[1] === 3 ? reply.subarray(3, -2) : { address, length: count },
        );
      }
    }
  });

  it('reads ids, key, snapshot and OCMF text from the recorded registers', async () => {
    const bsm = simulatedBsm();
    bsm.device.refresh = () => undefined;
    for (const { request, response } of traces
      .filter(({ source }) => /ocmf|ev-charging/.test(source))
      .flatMap(({ exchanges }) => exchanges)) {
      if (hex(request)[1] === 3)
        bsm.device.map.registers.set(hex(response).subarray(3, -2), 2 * (hex(request).readUInt16BE(2) - 40000));
    }
    const meter = connect((await overNetwork('tcp')([bsm])).link);
    const { meterId, firmware } = await meter.info(signal);
    assert.deepEqual([meterId, firmware.meter], ['001BZR1521070006', '1.9:32CA:AFF4']);
    const [{ reason, values, details }] = verifyBsm(await meter.read('turn-off', signal));
    assert.deepEqual([reason, values.chargeEnergy], [undefined, 150]);
    assert.match(details.ocmf, /^OCMF\|.*"PG":"T4277"/);
  });
});
