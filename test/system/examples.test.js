// Each example as it is shipped, in a real Node-RED. The demo and the fleet have tests of their own.
const assert = require('node:assert/strict');
const mqtt = require('mqtt');
const { cleanUp, onCleanUp } = require('../support/processes');
const { debug, example, startNodeRed } = require('../support/runtime');
const { KEBA_XML } = require('../support/seeds');
const { startMosquitto } = require('../support/services');
const { until } = require('../support/wait');

describe('example', () => {
  let runtime;

  async function start(number, { palettes, change = (flows) => flows } = {}) {
    const flows = change(example(number));
    runtime = await startNodeRed({ flows, palettes });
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

  for (const [number, proof, code] of [
    [1, 'checksum', 'bad-checksum'],
    [2, 'decrypted', 'bad-checksum'],
    [3, 'pinned-signature', 'signature-invalid'],
    [4, 'pinned-signature', 'signature-invalid'],
  ]) {
    it(`${number} gives readings with the proof ${proof}, and refuses a tampered one`, async () => {
      const { press, first } = await start(number);
      const record = await first('accepted');
      assert.ok(record.proof === proof && record.values.energyImport > 0);
      press('tamper');
      assert.equal((await first('rejected')).reason.code, code);
    });
  }

  it('5 bills charges, but not one with a signed fault', async () => {
    const { press, first } = await start(5);
    assert.ok((await first('billable')).energyWh > 0);
    press('meter error');
    assert.equal((await first('not billable')).reasons[0].code, 'meter-fault');
  });

  it('6 writes a receipt and verifies it', async () => {
    const { first } = await start(6);
    assert.match(await first('XML'), /context="Transaction.End"/);
    assert.equal((await first('billable')).records.length, 3);
  });

  it('7 runs on its simulators before any port is set', async () => {
    await start(7, { palettes: ['node-red-node-serialport'] });
    assert.deepEqual((await runtime.payloads('accepted', 2)).map(({ format }) => format).sort(), ['dlms', 'sml']);
  });

  it('8 verifies registers that another client has read', async () => {
    assert.equal((await (await start(8)).first('accepted')).proof, 'pinned-signature');
  });

  it('9 takes start and end, bills them, writes the XML and verifies it again', async () => {
    const { first } = await start(9);
    const [bill, again] = [await first('bill'), await first('receipt verified')];
    assert.ok(bill.energyWh > 0);
    assert.deepEqual(
      [again.id, again.energyWh, again.proof, again.user],
      [bill.id, bill.energyWh, 'pinned-signature', 'contract-id: rfid:12345678'],
    );
  });

  it('10 answers for a good, a forged, a mixed and a broken receipt', async () => {
    const { first } = await start(10);
    const post = async (body) => {
      const response = await fetch(`${runtime.url}/verify`, {
        method: 'POST',
        body,
        headers: { 'Content-Type': 'application/xml' },
      });
      return [response.status, ...(await response.json()).charges.map(({ energyWh }) => energyWh)];
    };
    const forged = KEBA_XML.replace('T32', 'T33');
    const mixed = KEBA_XML.replace('</values>', forged.slice(forged.indexOf('<value ')));
    assert.deepEqual(await Promise.all([KEBA_XML, forged, mixed, '<'].map(post)), [
      [200, '0.1'],
      [422, null],
      [422, '0.1', null],
      [422, null],
    ]);
    assert.equal(typeof (await first('verdict')).billable, 'boolean');
  });

  it('11 bills OCPP messages from MQTT', async () => {
    assert.equal((await (await start(11, await withBroker())).first('billable')).proof, 'pinned-signature');
  });

  it("12 announces sensors that Home Assistant's energy dashboard takes", async () => {
    const broker = await withBroker();
    const client = await mqtt.connectAsync({ host: '127.0.0.1', port: broker.port });
    onCleanUp(() => client.endAsync());
    const latest = new Map();
    await client.on('message', (topic, text) => latest.set(topic, JSON.parse(text))).subscribeAsync('#');
    await start(12, broker);
    const config = await until('the discovery', () =>
      latest.get('homeassistant/sensor/meterproof_1SIM0000000001/energyImport/config'),
    );
    assert.deepEqual(
      [config.device_class, config.state_class, config.unit_of_measurement],
      ['energy', 'total_increasing', 'Wh'],
    );
    assert.ok((await until('a state', () => latest.get(config.state_topic))) > 0);
  });

  it('14 stores a repeat once, keeps rejected data apart, and verifies the evidence again', async () => {
    const withQuery = (flows) => [
      ...flows,
      {
        id: 'query',
        z: flows[0].id,
        type: 'sqlite',
        mydb: flows.find(({ type }) => type === 'sqlitedb').id,
        sqlquery: 'msg.topic',
        wires: [['rows']],
      },
      { ...debug('rows'), z: flows[0].id, x: 0, y: 0, wires: [] },
    ];
    const { press, first, flows } = await start(14, { palettes: ['node-red-node-sqlite'], change: withQuery });
    const query = async (topic) => {
      const count = runtime.seen('rows').length + 1;
      runtime.send('query', { topic });
      return (await runtime.payloads('rows', count)).at(-1);
    };
    const record = await first('still holds');
    const insert = flows.find(({ name }) => name === 'record row').id;
    for (const payload of [record, { ...record, id: 'odd', meterId: "'); DROP TABLE records; --" }])
      runtime.send(insert, { payload });
    press('tamper');
    await until(
      'the rejected row',
      async () => (await query('SELECT code FROM rejected'))[0]?.code === 'signature-invalid',
    );
    assert.deepEqual(await query(`SELECT count(*) AS n FROM records WHERE id IN ('${record.id}', 'odd')`), [{ n: 2 }]);
    await query(`UPDATE records SET record = replace(record, 'SIM-CARD', 'SIM-CART') WHERE id = '${record.id}'`);
    press('verify again');
    assert.equal((await first('no longer holds')).reason.code, 'signature-invalid');
  });
});
