// What a BSM client must do on a bad line, for any transport.
const assert = require('node:assert/strict');
const { setMaxListeners } = require('node:events');
const { verifyBsm, verifyCharges } = require('../../dist/lib');
const { BsmMeter } = require('../../dist/lib/devices/bsm/meter');
const { BsmDevice } = require('../../dist/lib/sim/bsm-device');
const { BsmModbus } = require('../../dist/lib/sim/bsm-modbus');
const { serveBsm } = require('../../dist/lib/sim/bsm-server');
const { cleanUp, onCleanUp } = require('./processes');
const { sleep, until } = require('./wait');

const { signal } = new AbortController();
setMaxListeners(0, signal);
const TIMEOUT = 400;

/** A simulated meter that notes every write. */
function simulatedBsm(unit = 42, firmware = '1.9') {
  const modbus = new BsmModbus(new BsmDevice(unit, firmware, unit));
  const answer = modbus.answer.bind(modbus);
  modbus.writes = [];
  modbus.delayMs = TIMEOUT / 2;
  modbus.answer = (request) => {
    if (request[0] === unit && request[1] === 16) modbus.writes.push(request.readUInt16BE(2));
    return answer(request);
  };
  return modbus;
}

function connect(link, more, clockLog) {
  const meter = new BsmMeter({ timeout: TIMEOUT, ...link, ...more }, clockLog);
  onCleanUp(() => meter.close());
  return meter;
}

function overNetwork(transport) {
  return async (meters, port = 0) => {
    const server = await serveBsm(meters, { transport, port });
    let closing;
    const close = () => (closing ??= server.close());
    onCleanUp(close);
    const link = { transport, host: '127.0.0.1', port: server.port };
    return { link, unplug: close, plugIn: () => overNetwork(transport)(meters, server.port) };
  };
}

function verified(record) {
  const [checked] = verifyBsm(record);
  assert.deepEqual([checked.reason, typeof checked.details.ocmf], [undefined, 'string']);
  return checked;
}

/** `serve(meters)` resolves to `{ link, unplug, plugIn }`. */
function describeLine(title, serve) {
  describe(`a BSM on ${title}`, () => {
    let bsm, other, line, meter;
    const take = (kind = 'current', meta = undefined) => meter.take(kind, meta, signal);

    beforeEach(async () => {
      [bsm, other] = [simulatedBsm(), simulatedBsm(7, '1.7')];
      line = await serve([bsm, other]);
      meter = connect(line.link);
    });
    afterEach(cleanUp);

    it('takes all five kinds', async () => {
      const records = [];
      for (const kind of ['turn-on', 'current', 'turn-off', 'start', 'end']) records.push(await take(kind));
      assert.deepEqual(
        records.map(({ signature, values }) => [signature.status, values]),
        Array(5).fill(['unchecked', {}]),
      );
      const charges = verifyCharges(records.map(verified));
      assert.deepEqual(
        charges.map(({ billable, energyWh }) => billable && energyWh > 0),
        [true, true],
      );
    });

    it('shares the line among meters and callers, and never mixes their metadata', async () => {
      const meters = [meter, connect(line.link, { unitId: 7 }), connect(line.link)];
      const records = await Promise.all(
        [0, 1, 2, 3, 4, 5].map((index) => meters[index % 3].take('current', [`customer ${index}`], signal)),
      );
      records.map(verified).forEach(({ meterId, details }, index) => {
        assert.deepEqual(
          [meterId, details.points.Meta1],
          [(index % 3 === 1 ? other : bsm).device.meterId, `customer ${index}`],
        );
      });
    });

    for (const fault of ['slow', 'updating', 'lost-ack', 'split-reply']) {
      it(`gets the new snapshot with one trigger despite ${fault}`, async () => {
        const old = await take();
        bsm.arm(fault);
        assert.equal(verified(await take()).details.points.RCnt, old.details.points.RCnt + 1);
        assert.deepEqual(bsm.writes, [40524, 40524]);
      });
    }

    for (const [fault, code] of [
      ['lost-trigger', 'trigger-lost'],
      ['stale', 'snapshot-stale'],
    ]) {
      it(`never passes off the old snapshot after ${fault}`, async () => {
        await take();
        bsm.arm(fault);
        await assert.rejects(take(), { code });
        assert.deepEqual(bsm.writes, [40524, 40524]);
      });
    }

    it('does not take a late reply for the next answer', async () => {
      await meter.info(signal);
      bsm.delayMs = 1.5 * TIMEOUT;
      bsm.arm('late-reply');
      const neighbour = connect(line.link, { timeout: 10 * TIMEOUT });
      await assert.rejects(
        meter.run(signal, ({ bus }) => bus.read(40004, 2)),
        { code: 'timeout' },
      );
      // Its first read asks for the same number of registers.
      assert.equal((await neighbour.info(signal)).meterId, bsm.device.meterId);
    });

    it('fails for an absent meter, and still serves the others', async () => {
      await assert.rejects(connect(line.link, { unitId: 9 }).info(signal), { code: 'timeout' });
      verified(await take());
    });

    it('fails what is pending when the link goes, and recovers unaided', async () => {
      const patient = connect(line.link, { timeout: 15_000 });
      bsm.delayMs = 10_000;
      bsm.arm('slow');
      const pending = Promise.allSettled([patient.take('current', undefined, signal), patient.info(signal)]);
      await until('the trigger', () => bsm.writes.length > 0);
      await sleep(50);
      await line.unplug();
      assert.deepEqual(
        (await pending).map(({ reason }) => reason.code),
        ['link-lost', 'port-unavailable'],
      );
      await line.plugIn();
      verified(await patient.take('current', undefined, signal));
    });

    it('frees the port when it is closed in mid-request', async () => {
      await meter.close();
      const patient = connect(line.link, { timeout: 60_000 });
      bsm.arm('no-reply');
      const pending = assert.rejects(patient.info(signal), { code: 'aborted' });
      await sleep(100);
      await Promise.all([patient.close(), pending]);
      assert.equal((await connect(line.link).info(signal)).meterId, bsm.device.meterId);
    });
  });
}

module.exports = { connect, describeLine, overNetwork, signal, simulatedBsm, verified };
