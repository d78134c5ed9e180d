const { createDecipheriv, randomBytes } = require('node:crypto');
const D0Protocol = require('smartmeter-obis/lib/protocols/D0Protocol');
const SmlProtocol = require('smartmeter-obis/lib/protocols/SmlProtocol');
const { createIecDecoder, createMbusDecoder, createSmlDecoder } = require('../../../dist/lib');
const { DEMO_KEY, simulateDlms } = require('../../../dist/lib/sim/dlms-meter');
const { simulateIec } = require('../../../dist/lib/sim/iec-meter');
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

/** The peer reads the ident and the data in two steps, and is reset for each telegram, as its transport does. */
function textPeer() {
  let results = 0;
  const peer = new D0Protocol({ debug: 0, obisFallbackMedium: 1, logger() {} }, (error, values) => {
    if (!error && Object.keys(values).length > 0) results++;
  });
  return (telegram) => {
    results = 0;
    peer.initState();
    let rest = telegram;
    while (rest && !peer.isProcessComplete() && peer.checkMessage(rest)) rest = peer.handleMessage(rest);
    return results;
  };
}

/** The real telegrams that both read; without the corpus, simulated ones. Each meter has a stream of its own. */
function text() {
  const wires = corpus.isPresent
    ? corpus.json('text').map(({ file }) => corpus.wire('text', file))
    : telegrams(simulateIec, 50);
  const meters = wires
    .map((wire) => ({ wire, decoder: createIecDecoder() }))
    .filter(({ wire, decoder }) => goodIn(decoder.push(wire)) === 1 && textPeer()(wire) === 1);
  const inputs = times(2000, (index) => meters[index % meters.length]);
  const peer = textPeer();
  return compare(
    pass(inputs, ({ wire, decoder }) => goodIn(decoder.push(wire))),
    pass(inputs, ({ wire }) => peer(wire)),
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
  ['SML, whole frames', 'smartmeter-obis 4', 3.5, () => sml(65_536)],
  ['SML, 32-byte pieces', 'smartmeter-obis 4', 2, () => sml(32)],
  ['Text telegrams', 'smartmeter-obis 4', 2, text],
  ['M-Bus to readings', 'bare AES-128-CTR', 0.25, mbus],
];
