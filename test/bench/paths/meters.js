const { createDecipheriv, randomBytes } = require('node:crypto');
const SmlProtocol = require('smartmeter-obis/lib/protocols/SmlProtocol');
const { createMbusDecoder, createSmlDecoder } = require('../../../dist/lib');
const { DEMO_KEY, simulateDlms } = require('../../../dist/lib/sim/dlms-meter');
const { simulateSml } = require('../../../dist/lib/sim/sml-meter');
const corpus = require('../../support/corpus');
const { telegrams, times } = require('../inputs');
const { compare, goodIn, pass } = require('../measure');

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

module.exports = [
  ['SML, whole frames', 'smartmeter-obis 4', 2, () => sml(65_536)],
  ['SML, 32-byte pieces', 'smartmeter-obis 4', 2, () => sml(32)],
  ['M-Bus to readings', 'bare AES-128-CTR', 0.25, mbus],
];
