const assert = require('node:assert/strict');
const { verify } = require('node:crypto');
const { readTps, verifyBsm, verifyOcmf } = require('../../../dist/lib');
const { signedBytes } = require('../../../dist/lib/receipts/formats/bsm/signed-bytes');
const { BsmDevice } = require('../../../dist/lib/sim/bsm-device');
const { container, keyObjectOf, ocmfRecords, times } = require('../inputs');
const { compare, goodIn, pass } = require('../measure');

const bareVerify = (records) =>
  pass(records, ({ message, key, signature }) => Number(verify('sha256', message, key, signature)));

function ocmf() {
  const records = ocmfRecords(2000);
  return compare(
    pass(records, ({ text, publicKey }) => goodIn(verifyOcmf(text, { publicKey }))),
    bareVerify(records),
  );
}

function bsm() {
  const devices = times(50, (index) => new BsmDevice(index + 1, '1.9', 42));
  const keys = devices.map(({ signer }) => keyObjectOf(signer.publicKey));
  const snapshots = times(2000, (index) => {
    const device = devices[index % devices.length];
    device.map.meter.write(`contract-id: rfid:${index}`, 160);
    device.takeSnapshot('current');
    const registers = Buffer.from(device.map.snapshots.get('current'));
    const signature = registers.subarray(408, 408 + registers.readUInt16BE(406));
    return {
      registers,
      publicKey: device.signer.publicKey,
      key: keys[index % keys.length],
      message: signedBytes(registers),
      signature,
    };
  });
  return compare(
    pass(snapshots, ({ registers, publicKey }) => goodIn(verifyBsm(registers, { publicKey }))),
    bareVerify(snapshots),
  );
}

function largeContainer() {
  const records = ocmfRecords(20_000);
  const xml = container(records);
  const ours = async () => {
    assert.equal(goodIn(await readTps(xml)), records.length);
    return records.length;
  };
  return compare(ours, bareVerify(records), 9);
}

module.exports = [
  ['OCMF to a record', 'bare crypto.verify', 0.85, ocmf],
  ['BSM to a record', 'bare crypto.verify', 0.85, bsm],
  ['Container of 20,000', 'bare crypto.verify', 1, largeContainer],
];
