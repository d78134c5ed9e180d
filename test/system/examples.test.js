// Each example as it is shipped, in a real Node-RED. The demo and the fleet have tests of their own.
const assert = require('node:assert/strict');
const mqtt = require('mqtt');
const { cleanUp, onCleanUp } = require('../support/processes');
const { example, shelved, startNodeRed } = require('../support/runtime');
const { KEBA_XML } = require('../support/seeds');
const { startMosquitto } = require('../support/services');
const { queryFile } = require('../support/sqlite-file');
const { sleep, until } = require('../support/wait');
const { reading } = require('../support/signing');
const { signedOcmf } = require('../../dist/lib/sim/ocmf-encoder');
const { Signer } = require('../../dist/lib/sim/signer');

describe('example', () => {
  let runtime;

  async function start(title, { change = (flows) => flows, ...options } = {}) {
    const flows = change(example(title));
    runtime = await startNodeRed({ flows, ...options });
    const press = (name) => runtime.send(flows.find((node) => node.type === 'inject' && node.name === name).id);
    const first = async (name) => (await runtime.payloads(name))[0];
    return { press, first, flows };
  }

  async function withBroker() {
    const port = await startMosquitto();
    return { port, change: (flows) => flows.map((node) => (node.type === 'mqtt-broker' ? { ...node, port } : node)) };
  }

  afterEach(async () => {
    const { log } = runtime.child;
    await cleanUp();
    assert.doesNotMatch(log, /\[error\]/);
    assert.deepEqual(runtime.seen('errors'), []);
  });

  for (const [title, proof, code] of [
    ['Read an SML', 'checksum', 'bad-checksum'],
    ['Read a P1', 'checksum', 'bad-checksum'],
    ['Decrypt an M-Bus', 'decrypted', 'bad-checksum'],
    ['Take and verify', 'pinned-signature', 'signature-invalid'],
    ['Verify OCMF', 'pinned-signature', 'signature-invalid'],
  ]) {
    it(`${title}: gives readings with the proof ${proof}, and refuses a tampered one`, async () => {
      const { press, first } = await start(title);
      const record = await first('accepted');
      assert.ok(record.proof === proof && record.values.energyImport > 0);
      press('tamper');
      assert.equal((await first('rejected')).reason.code, code);
    });
  }

  it('Bill charges: bills charges, but not one with a signed fault', async () => {
    const { press, first } = await start('Bill charges');
    assert.ok((await first('billable')).energyWh > 0);
    press('meter error');
    assert.equal((await first('not billable')).reasons[0].code, 'meter-fault');
  });

  it('Write and verify: writes a receipt and verifies it', async () => {
    const { first } = await start('Write and verify');
    assert.match(await first('XML'), /context="Transaction.End"/);
    assert.equal((await first('billable')).records.length, 3);
  });

  it('from serial in: runs on its simulators before any port is set', async () => {
    await start('from serial in', { palettes: ['node-red-node-serialport'] });
    assert.deepEqual((await runtime.payloads('accepted', 2)).map(({ format }) => format).sort(), ['dlms', 'sml']);
  });

  it('another Modbus node: verifies registers that another client has read', async () => {
    assert.equal((await (await start('another Modbus node')).first('accepted')).proof, 'pinned-signature');
  });

  it('whole charge: takes start and end, bills them, writes the XML and verifies it again', async () => {
    const { first } = await start('whole charge');
    const [bill, again] = [await first('bill'), await first('receipt verified')];
    assert.ok(bill.energyWh > 0);
    assert.deepEqual(
      [again.id, again.energyWh, again.proof, again.user],
      [bill.id, bill.energyWh, 'pinned-signature', 'contract-id: rfid:12345678'],
    );
  });

  for (const oldest of [false, true]) {
    it(`HTTP endpoint: answers for a good, a forged, a mixed, a broken and a huge receipt${oldest ? ', on the oldest Node-RED' : ''}`, async () => {
      const { first } = await start('HTTP endpoint', oldest ? { nodeRed: shelved('oldest-node-red') } : {});
      const post = async (body) => {
        const response = await fetch(`${runtime.url}/verify`, {
          method: 'POST',
          body,
          headers: { 'Content-Type': 'application/octet-stream' },
        });
        return [response.status, ...((await response.json()).charges ?? []).map(({ energyWh }) => energyWh)];
      };
      const forged = KEBA_XML.replace('T32', 'T33');
      const mixed = KEBA_XML.replace('</values>', forged.slice(forged.indexOf('<value ')));
      assert.deepEqual(await Promise.all([KEBA_XML, forged, mixed, '<', ' '.repeat(11e6)].map(post)), [
        [200, '0.1'],
        [422, null],
        [422, '0.1', null],
        [422, null],
        [413],
      ]);
      assert.equal(typeof (await first('verdict')).billable, 'boolean');
    });
  }

  it('OCPP messages: also bills a Latin-1 record that was sent while the flow was down', async () => {
    const broker = await withBroker();
    const change = (flows) =>
      broker.change(flows).map((node) => (node.type === 'meter-sim' ? { ...node, interval: 0 } : node));
    await start('OCPP messages', { change });
    await until('the connection', () => runtime.child.log.includes('Connected to broker'));
    await sleep(500);
    await runtime.child.stop();
    const client = await mqtt.connectAsync({ host: '127.0.0.1', port: broker.port });
    const payload = { MS: 'SIM-OCMF-0001', PG: 'T1', ID: 'Jürgen', RD: [reading('B', 1), reading('E', 2)] };
    await client.publishAsync('ocpp/1/messages', signedOcmf(payload, new Signer(payload.MS), 'latin1'), { qos: 1 });
    await client.endAsync();
    assert.equal((await (await start('OCPP messages', { change })).first('billable')).user, 'Jürgen');
  });

  it('OCPP messages: bills OCPP messages from MQTT', async () => {
    assert.equal(
      (await (await start('OCPP messages', await withBroker())).first('billable')).proof,
      'pinned-signature',
    );
  });

  it("Home Assistant: announces sensors that Home Assistant's energy dashboard takes", async () => {
    const broker = await withBroker();
    const client = await mqtt.connectAsync({ host: '127.0.0.1', port: broker.port });
    onCleanUp(() => client.endAsync());
    const latest = new Map();
    await client.on('message', (topic, text) => latest.set(topic, String(text))).subscribeAsync('#');
    await start('Home Assistant', broker);
    const topic = 'homeassistant/sensor/meterproof_1SIM0000000001/energyImport/config';
    const config = JSON.parse(await until('the discovery', () => latest.get(topic)));
    assert.deepEqual([config.device_class, config.state_class, config.unit_of_measurement], ['energy', 'total', 'Wh']);
    assert.ok((await until('a state', () => latest.get(config.state_topic))) > 0);
    latest.clear();
    await client.publishAsync('homeassistant/status', 'online');
    await until(
      'the discovery after a restart',
      () => latest.get(topic) && latest.get(config.availability_topic) === 'online',
    );
  });

  it('wireless M-Bus: reads its simulated meters', async () => {
    assert.equal((await (await start('wireless M-Bus')).first('accepted')).format, 'oms');
  });

  it('how much was used: answers with rows', async () => {
    const { press } = await start('how much was used');
    await until('a rise', async () => {
      press('today by hour');
      await sleep(500);
      return runtime.seen('rows').at(-1).payload.at(-1).value > 0;
    });
  });

  it('Nightly backup: writes the file of the weekday', async () => {
    const { press, first } = await start('Nightly backup');
    press('every night');
    const { action, path } = await first('backed up');
    assert.deepEqual([action, /backups.meterproof-[a-z]+day\.sqlite$/.test(path)], ['backup', true]);
    assert.deepEqual(await queryFile(path, "SELECT value FROM meterproof_state WHERE name = 'version'"), [
      { value: '3' },
    ]);
  });

  it('verify again: verifies the stored evidence, and notices if it was changed in the database', async () => {
    const { press, first } = await start('Store and verify again');
    const { id } = await first('still holds');
    const database = new (require('libsql'))(`${runtime.userDir}/meterproof-example-19.sqlite`, { timeout: 5000 });
    database.exec(`UPDATE meterproof_records SET record = replace(record, 'SIM-CARD', 'SIM-CART') WHERE id = '${id}'`);
    database.close();
    press('verify again');
    assert.equal((await first('no longer holds')).reason.code, 'signature-invalid');
  });
});
