const assert = require('node:assert/strict');
const { mock } = require('node:test');
const ModbusRTU = require('modbus-serial');
const { connect, describeLine, overNetwork, signal, simulatedBsm, verified } = require('../../support/bsm-line');
const { cleanUp, onCleanUp } = require('../../support/processes');
const { until } = require('../../support/wait');

describeLine('Modbus TCP', overNetwork('tcp'));
describeLine('RTU over TCP', overNetwork('rtu-over-tcp'));

describe('a BSM', () => {
  const CLOCK = 40260;
  let bsm, link, meter;
  const take = (kind, meta) => meter.take(kind, meta, signal);

  beforeEach(async () => {
    bsm = simulatedBsm();
    ({ link } = await overNetwork('rtu-over-tcp')([bsm, simulatedBsm(7, '1.7')]));
    meter = connect(link);
  });
  afterEach(() => {
    mock.restoreAll();
    return cleanUp();
  });

  it('does not get the time of a host whose own clock is unset, nor wait out one that was ahead', async () => {
    let now = 60_000;
    const log = new Map([[bsm.device.meterId, `${Date.UTC(2099, 0, 1)} 0`]]);
    const keeping = connect(link, { keepClock: true }, log);
    mock.method(Date, 'now', () => now);
    await assert.rejects(meter.setClock(signal), { code: 'host-clock-unset' });
    await keeping.keepClock(signal);
    assert.deepEqual(bsm.writes, []);
    now = Date.UTC(2026, 5, 1);
    await keeping.keepClock(signal);
    assert.deepEqual(bsm.writes, [CLOCK]);
  });

  it('is given up on when every reply is damaged', async () => {
    const { answer } = bsm;
    bsm.answer = (request) => ({ ...answer(request), fault: 'damaged-reply' });
    await assert.rejects(connect(link, { timeout: 5000 }).info(signal), { code: 'reply-damaged' });
  });

  it('lets the simulator set its register, but not during a charge', async () => {
    const total = async () => (await meter.live(signal)).values.energyImport;
    bsm.device.setTotal(50_000);
    assert.equal(await total(), 50_000);
    await take('start');
    bsm.device.setTotal(10);
    assert.ok((await total()) >= 50_000);
  });

  it("has its models where the vendor's tables say, in both firmwares", async () => {
    const addresses = async (unitId) =>
      (await connect(link, { unitId }).info(signal)).models.map(({ address }) => address);
    const head = [40002, 40070, 40076, 40090, 40197, 40499, 40521, 40775, 41029];
    assert.deepEqual(await addresses(42), [...head, 41283, 41537, 41791, 42291, 42791, 43291, 43791]);
    assert.deepEqual(await addresses(7), [...head, 41283, 41657, 42031]);
    await assert.rejects(connect(link, { unitId: 7 }).take('start', undefined, signal), { code: 'kind-unsupported' });
  });

  it("can be used by modbus-serial's own client", async () => {
    const client = new ModbusRTU();
    await client.connectTelnet(link.host, { port: link.port });
    onCleanUp(() => new Promise((resolve) => client.destroy(resolve)));
    client.setID(42);
    await client.writeRegisters(40004, [0]);
    assert.equal((await client.readHoldingRegisters(40004, 8)).buffer.toString(), 'BAUER Electronic');
    await assert.rejects(client.writeRegisters(40279, [0x4142]), { modbusCode: 3 });
    await assert.rejects(client.writeRegister(40524, 2), { modbusCode: 1 });
  });

  it('writes nothing to a device that is no BSM', async () => {
    bsm.arm('not-a-bsm');
    await assert.rejects(take('start', ['a']), { code: 'not-a-bsm' });
    await meter.info(signal);
    bsm.device.map.registers.fill(0, 1000);
    await assert.rejects(take('start', ['a']), { code: 'not-a-bsm' });
    assert.deepEqual(bsm.writes, []);
  });

  it('reads the last snapshot without a trigger, and live values as checksum', async () => {
    await assert.rejects(meter.read('start', signal), { code: 'no-snapshot' });
    const { id } = await take('start');
    assert.equal((await meter.read('start', signal)).id, id);
    const { proof, values } = await meter.live(signal);
    assert.ok(
      proof === 'checksum' && values.power > 10_000 && values.frequency === 50 && Math.abs(values.voltageL1 - 230) < 5,
    );
  });

  it("clears the last customer's metadata at a start, and only there", async () => {
    const metaOf = async (kind, meta) => {
      const { Meta1, Meta3 } = (await take(kind, meta)).details.points;
      return [Meta1, Meta3];
    };
    assert.deepEqual(await metaOf('start', ['Jörg', '', 'c']), ['Jörg', 'c']);
    assert.deepEqual(await metaOf('end'), ['Jörg', 'c']);
    assert.deepEqual(await metaOf('start'), ['', '']);
  });

  it('refuses metadata that does not fit, and writes Latin-1 on request', async () => {
    await assert.rejects(take('start', ['ü'.repeat(71)]), { code: 'meta-too-long' });
    await assert.rejects(take('start', ['a', 'b', 'c', 'd']), { code: 'bad-meta' });
    const latin1 = connect(link, { encoding: 'latin1' });
    await assert.rejects(latin1.take('start', ['€'], signal), { code: 'bad-meta' });
    assert.deepEqual(bsm.writes, []);
    assert.equal(verified(await latin1.take('start', ['ü'.repeat(140)], signal)).details.points.Meta1, 'ü'.repeat(140));
  });

  for (const [fault, code] of [
    ['status-3', 'snapshot-failed'],
    ['status-4', 'not-enabled'],
    ['status-5', 'contactor-feedback'],
  ]) {
    it(`names ${fault}, and warns after a turn-on that the load may be live`, async () => {
      bsm.arm(fault);
      await assert.rejects(take('turn-on'), { code, message: /load may be live/ });
    });
  }

  it('gives up on a meter that stays "updating"', async function () {
    this.timeout(30_000);
    bsm.delayMs = 10_000;
    bsm.arm('stuck');
    await assert.rejects(take('current'), { code: 'snapshot-timeout' });
  });

  it('asks again after a damaged reply, and reconnects after a reset', async () => {
    bsm.arm('damaged-reply');
    verified(await take('current'));
    bsm.arm('reset');
    await assert.rejects(take('current'), { code: 'link-lost' });
    verified(await take('current'));
  });

  it('writes no metadata while an abandoned snapshot of another kind is at work', async () => {
    const abandon = new AbortController();
    bsm.arm('updating');
    const first = assert.rejects(meter.take('start', ['alice'], abandon.signal), { code: 'aborted' });
    await until('the trigger', () => bsm.writes.includes(41286));
    abandon.abort();
    await Promise.all([first, take('current', ['bob'])]);
    assert.equal((await meter.read('start', signal)).details.points.Meta1, 'alice');
  });

  it('keeps polling while the meter says that it is busy', async () => {
    const { answer } = bsm;
    let refusals = 3;
    bsm.answer = (request) =>
      bsm.writes.length > 0 && refusals-- > 0 ? { body: Buffer.of(42, 0x83, 6), delayMs: 0 } : answer(request);
    verified(await take('current'));
  });

  it('lets 100 requests wait, and refuses more', async () => {
    const results = await Promise.allSettled(Array.from({ length: 105 }, () => meter.live(signal)));
    assert.deepEqual(
      results.flatMap(({ reason }) => reason?.code ?? []),
      Array(4).fill('limit-exceeded'),
    );
  });

  it('sets the clock on request, but not during a charge', async () => {
    const zoned = connect(link, { timeZone: '+05:30' });
    await zoned.setClock(signal);
    assert.match((await take('start')).time, /\+05:30$/);
    await assert.rejects(zoned.setClock(signal), { code: 'charge-open' });
  });

  it('keeps the clock once a day, after a power loss, and never during a charge', async () => {
    const log = new Map();
    const settings = () => bsm.writes.filter((address) => address === CLOCK).length;
    const ageLog = () => log.forEach((entry, id) => log.set(id, entry.replace(/^\d+/, Date.now() - 25 * 3_600_000)));
    await take('current');
    assert.equal(settings(), 0);
    for (const kind of ['current', 'start'])
      await connect(link, { keepClock: true }, log).take(kind, undefined, signal);
    assert.equal(settings(), 1);
    ageLog();
    const keeper = connect(link, { keepClock: true }, log);
    for (const kind of ['current', 'end']) await keeper.take(kind, undefined, signal);
    assert.equal(settings(), 1);
    await keeper.keepClock(signal);
    assert.equal(settings(), 2);
    bsm.arm('power-loss');
    assert.notEqual((await keeper.take('current', undefined, signal)).time, null);
  });
});
