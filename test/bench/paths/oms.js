const { createDecipheriv, randomBytes } = require('node:crypto');
const { createMbusDecoder } = require('../../../dist/lib');
const { DEMO_KEY } = require('../../../dist/lib/sim/dlms-meter');
const { simulateOms } = require('../../../dist/lib/sim/oms-meter');
const corpus = require('../../support/corpus');
const { telegrams, times } = require('../inputs');
const { compare, goodIn, pass } = require('../measure');

/** Each of `inputs` is a decoder and a frame. The bare cipher gets as many blocks as each frame has. */
function modeFive(inputs) {
  const blocks = inputs.map(({ encryptedBytes }) => [randomBytes(16), randomBytes(encryptedBytes)]);
  const bare = ([iv, data]) =>
    Number(createDecipheriv('aes-128-cbc', DEMO_KEY, iv).setAutoPadding(false).update(data).length === data.length);
  return compare(
    pass(inputs, ({ decoder, frame }) => goodIn(decoder.push(frame))),
    pass(blocks, bare),
  );
}

function simulated() {
  const decoder = createMbusDecoder({ key: DEMO_KEY });
  const frames = telegrams((serial) => simulateOms(serial, DEMO_KEY, 5), 10_000);
  return modeFive(frames.map((frame) => ({ decoder, frame, encryptedBytes: 48 })));
}

function real() {
  const meters = corpus
    .json('oms')
    .filter(({ security, key, expect }) => security === 'mode-5' && key && Object.keys(expect.totals).length > 0)
    .map(({ file, key }) => ({ decoder: createMbusDecoder({ key }), frame: corpus.wire('oms', file) }))
    .map((meter) => ({ ...meter, encryptedBytes: (meter.frame[0] - 14) & 0xf0 }));
  return modeFive(times(10_000, (index) => meters[index % meters.length]));
}

module.exports = [
  ['OMS mode 5 to readings, simulated', 'bare AES-128-CBC', 0.25, simulated],
  ...(corpus.isPresent ? [['OMS mode 5 to readings, real meters', 'bare AES-128-CBC', 0.25, real]] : []),
];
