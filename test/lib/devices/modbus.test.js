const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const { rtuFraming, withCrc } = require('../../../dist/lib/devices/modbus/framing');
const { connect, overNetwork, signal, simulatedBsm } = require('../../support/bsm-line');
const { hex } = require('../../support/links');
const { cleanUp } = require('../../support/processes');
const { readLineSettings } = require('../../../dist/lib/devices/modbus/settings');

describe('Modbus', () => {
  it('has two stop bits where it has no parity', () => {
    const stopBitsFor = (parity) => readLineSettings({ transport: 'serial', path: '/dev/ttyUSB0', parity }).stopBits;
    assert.deepEqual(['none', 'even', 'odd'].map(stopBitsFor), [2, 1, 1]);
  });

  afterEach(cleanUp);

  for (const [exception, code, message] of [
    [2, 'not-a-bsm', /SunSpec/],
    [4, 'modbus-exception', /device failure/],
    [6, 'meter-busy', /busy/],
    [10, 'modbus-exception', /gateway has no path/],
    [11, 'timeout', /gateway got no reply/],
  ]) {
    it(`calls exception ${exception} ${code}`, async () => {
      const bsm = simulatedBsm();
      bsm.answer = ([unit, functionCode]) => ({ body: Buffer.of(unit, functionCode | 0x80, exception), delayMs: 0 });
      const { link } = await overNetwork('tcp')([bsm]);
      await assert.rejects(connect(link).info(signal), { code, message });
    });
  }

  it("waits for the reply behind an adapter's echo", () => {
    const [request, reply] = [withCrc(hex('2a 10 9e4c 0001 02 0002')), withCrc(hex('2a 10 9e4c 0001'))];
    const find = (...frames) => rtuFraming.find(Buffer.concat(frames), request);
    assert.deepEqual([find(request), find(request, reply), find(reply)], [null, reply, reply]);
    assert.equal(find(request, reply.subarray(0, 6), hex('0000')), 'damaged');
  });

  it('loads no serial binding for TCP', () => {
    const script = `
      const { connect, overNetwork, signal, simulatedBsm } = require(${JSON.stringify(require.resolve('../../support/bsm-line'))});
      overNetwork('tcp')([simulatedBsm()]).then(({ link }) => connect(link).info(signal)).then(({ model }) => {
        console.log(model.slice(0, 3), Object.keys(require.cache).filter((file) => /serialport|\\.node$/.test(file)));
        process.exit();
      });`;
    assert.equal(execFileSync(process.execPath, ['-e', script], { encoding: 'utf8' }), 'BSM []\n');
  });
});
