// Each path beside its peer or its bare primitive: [name, beside, least ratio, measure].
const assert = require('node:assert/strict');
const { createDecipheriv, randomBytes, verify } = require('node:crypto');
const SmlProtocol = require('smartmeter-obis/lib/protocols/SmlProtocol');
const { createMbusDecoder, createSmlDecoder, readTps, verifyBsm, verifyOcmf } = require('../../dist/lib');
const { signedBytes } = require('../../dist/lib/receipts/formats/bsm/signed-bytes');
const { BsmDevice } = require('../../dist/lib/sim/bsm-device');
const { DEMO_KEY, simulateDlms } = require('../../dist/lib/sim/dlms-meter');
const { simulateSml } = require('../../dist/lib/sim/sml-meter');
const corpus = require('../support/corpus');
const { container, keyObjectOf, ocmfRecords, telegrams, times } = require('./inputs');
const { compare } = require('./measure');

function goodIn(records) {
  let count = 0;
  for (const record of records) if (!record.reason && record.readings.length > 0) count++;
  return count;
}

/** One pass over `inputs`, which fails unless all `expected` results are good. */
function pass(inputs, resultsOf, expected = inputs.length) {
  return () => {
    let count = 0;
    for (const input of inputs) count += resultsOf(input);
    assert.equal(count, expected);
    return count;
  };
}

/** The peer's transport hands it all that it has not used yet. */
function smlPeer() {
  let results = 0;
  const peer = new SmlProtocol({ debug: 0, obisFallbackMedium: 1, logger() {} }, (error, values) => {
    if (!error && Object.keys(values).length > 0) results++;
  });
  let pending = Buffer.alloc(0);
  return (piece) => {
    results = 0;
    pending = pending.length > 0 ? Buffer.concat([pending, piece]) : piece;
    if (peer.checkMessage(pending)) pending = Buffer.from(peer.handleMessage(pending) ?? []);
    return results;
  };
}

/** One frame of each real meter that both read; without the corpus, simulated ones. */
function smlFrames() {
  if (!corpus.isPresent) return telegrams(simulateSml, 3000);
  const real = corpus.json('sml').flatMap(({ file }) => {
    const record = createSmlDecoder()
      .push(corpus.wire('sml', file))
      .find(({ reason }) => !reason);
    const frame = record && Buffer.from(record.raw, 'hex');
    try {
      return frame && smlPeer()(frame) === 1 ? [frame] : [];
    } catch {
      return [];
    }
  });
  return times(3000, (index) => real[index % real.length]);
}

function sml(size) {
  const frames = smlFrames();
  const pieces = frames.flatMap((frame) =>
    times(Math.ceil(frame.length / size), (index) => frame.subarray(index * size, (index + 1) * size)),
  );
  const decoder = createSmlDecoder();
  return compare(
    pass(pieces, (piece) => goodIn(decoder.push(piece)), frames.length),
    pass(pieces, smlPeer(), frames.length),
  );
}

function mbus() {
  const decoder = createMbusDecoder({ key: DEMO_KEY });
  const blocks = times(10_000, () => [randomBytes(16), randomBytes(336)]);
  const bare = ([iv, data]) => Number(createDecipheriv('aes-128-ctr', DEMO_KEY, iv).update(data).length === 336);
  return compare(
    pass(telegrams(simulateDlms, 5000), (telegram) => goodIn(decoder.push(telegram))),
    pass(blocks, bare),
  );
}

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
  ['SML, whole frames', 'smartmeter-obis 4', 2, () => sml(65_536)],
  ['SML, 32-byte pieces', 'smartmeter-obis 4', 2, () => sml(32)],
  ['M-Bus to readings', 'bare AES-128-CTR', 0.25, mbus],
  ['OCMF to a record', 'bare crypto.verify', 0.8, ocmf],
  ['BSM to a record', 'bare crypto.verify', 0.8, bsm],
  ['Container of 20,000', 'bare crypto.verify', 1.2, largeContainer],
];
