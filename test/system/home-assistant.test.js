// meter-hass in a real Node-RED, through Mosquitto, to a stand-in that subscribes as late as Home Assistant does.
const assert = require('node:assert/strict');
const mqtt = require('mqtt');
const { cleanUp, onCleanUp } = require('../support/processes');
const { reading } = require('../support/readings');
const { debug, onTab, startNodeRed } = require('../support/runtime');
const { startMosquitto } = require('../support/services');
const { sleep, until } = require('../support/wait');

async function startStandIn(port) {
  const client = await mqtt.connectAsync({ host: '127.0.0.1', port });
  onCleanUp(() => client.endAsync(true));
  const configs = new Map();
  const heard = new Map();
  client.on('message', async (topic, text) => {
    if (!topic.endsWith('/config')) return heard.set(topic, [...(heard.get(topic) ?? []), String(text)]);
    if (text.length === 0) return configs.delete(topic);
    const isNew = !configs.has(topic);
    const config = JSON.parse(text);
    configs.set(topic, config);
    await sleep(200);
    if (isNew && client.connected) client.subscribe([config.state_topic, config.availability_topic]);
  });
  await client.subscribeAsync('homeassistant/sensor/#');
  const states = (topic) => heard.get(`meterproof/${topic}`) ?? [];
  const sees = (topic, state) => until(`${state} on ${topic}`, () => states(topic).at(-1) === state);
  return { client, configs, heard, states, sees };
}

describe('meter-hass', () => {
  afterEach(cleanUp);

  it('gives each first state, and keeps its ids and totals through a deploy and kill -9, until a meter is removed', async () => {
    const port = await startMosquitto();
    const flows = (hass) =>
      onTab([
        { id: 'broker', type: 'mqtt-broker', broker: '127.0.0.1', port, autoConnect: true },
        {
          id: 'birth',
          type: 'mqtt in',
          broker: 'broker',
          topic: 'homeassistant/status',
          datatype: 'utf8',
          wires: [[hass]],
        },
        { id: 'store', type: 'meter-store', wires: [[hass]] },
        { id: 'admin', type: 'meter-admin', wires: [[]] },
        { id: hass, type: 'meter-hass', wires: [['out', 'published']] },
        // A second node, which hears nothing, must not contradict the first.
        { id: 'idle', type: 'meter-hass', wires: [['out']] },
        { id: 'out', type: 'mqtt out', broker: 'broker', qos: '1', wires: [] },
        debug('published'),
      ]);
    const home = await startStandIn(port);
    let runtime = await startNodeRed({ flows: flows('hass') });
    const connected = (count) =>
      until('the broker', () => runtime.child.log.split('Connected to broker').length > count);
    const send = (meterId, energyImport) => runtime.send('store', { payload: { meterId, values: { energyImport } } });
    await connected(1);
    const old = reading('A.1', 0, { energyImport: 90 }, { receivedAt: new Date().toISOString() });
    send('A.1', 100);
    await home.sees('A_1/energyImport', '100');
    send('A/1', 5000);
    const second = await until('a second sensor', () =>
      [...home.configs.values()][1]?.state_topic.slice('meterproof/'.length),
    );
    await home.sees(second, '5000');

    // As when the flow is imported again, the node gets a new id.
    await runtime.redeploy(flows('imported'));
    await connected(2);
    home.heard.clear();
    await until('the answer to the birth message', async () => {
      await home.client.publishAsync('homeassistant/status', 'online');
      await sleep(300);
      return home.states(second).includes('5000') && home.states('A_1/availability').includes('online');
    });
    runtime.send('imported', { payload: old });
    for (const total of [0, 101]) send('A.1', total);
    await home.sees('A_1/energyImport', '101');

    await runtime.child.stop('SIGKILL');
    runtime = await startNodeRed({ userDir: runtime.userDir });
    await connected(1);
    send('A/1', 5001);
    await home.sees(second, '5001');
    assert.deepEqual([...new Set(home.states('A_1/energyImport'))], ['100', '101']);
    assert.deepEqual([...new Set(home.states('A_1/availability'))], ['online']);

    runtime.send('admin', { payload: { action: 'remove', meterId: 'A.1' } });
    await until('the removal', () => home.configs.size === 1);
    const restarted = await startStandIn(port);
    await restarted.sees(second, '5001');
    assert.equal(restarted.configs.size, 1);
    assert.doesNotMatch(runtime.child.log, /\[error\]/);
  });

  it('goes on without its database', async () => {
    const runtime = await startNodeRed({
      flows: onTab([
        { id: 'db', type: 'meter-db', path: '/dev/null/meterproof.sqlite' },
        { id: 'hass', type: 'meter-hass', db: 'db', wires: [['published']] },
        debug('published'),
      ]),
    });
    runtime.send('hass', { payload: reading('A', 0, { power: 7 }) });
    assert.deepEqual((await runtime.payloads('published', 3)).slice(1), ['online', 7]);
    await until('the error', () => runtime.child.log.includes('[error] [meter-hass'));
  });
});
