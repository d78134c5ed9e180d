// Makes a SAFESeal envelope: the steps of the reader, backwards.
const { constants, createCipheriv, privateEncrypt } = require('node:crypto');
const { deflateRawSync } = require('node:zlib');
const { hex } = require('./links');

const der = (tag, ...content) => {
  const bytes = Buffer.concat(content);
  return Buffer.concat([Buffer.of(tag, 0x83, bytes.length >> 16, bytes.length >> 8, bytes.length), bytes]);
};

function sealedEnvelope(text, privateKey, isDeflated) {
  const content = isDeflated ? deflateRawSync(text) : text;
  const pieces = Array.from({ length: Math.ceil(content.length / 224) }, (_, number) => {
    const head = hex(`3e7ab1705afee421ea4194e4040707ea ${'00'.repeat(16)}`);
    head.writeUInt32BE(content.length, 24);
    head.writeUInt32BE(number, 28);
    return Buffer.concat([head, content.subarray(224 * number)], 256);
  });
  const keys = [1, 2, 3].map((fill) => Buffer.alloc(16, fill));
  const pass = (index, iv, bytes) =>
    createCipheriv('aes-128-cbc', keys[index], Buffer.concat([Buffer.of(iv)], 16)).update(bytes);
  const inner = pass(1, 0x40, pass(0, 0, Buffer.concat(pieces)));
  const blocks = Array.from({ length: inner.length / 16 }, (_, index) => inner.subarray(16 * index, 16 * index + 16));
  const outer = Buffer.concat([hex('3e7a'), pass(2, 0x80, Buffer.concat(blocks.reverse()))]);
  const head = privateEncrypt({ key: privateKey, padding: constants.RSA_NO_PADDING }, outer.subarray(0, 256));
  const compression = der(0xa1, der(6, Buffer.of(0x2b, isDeflated ? 2 : 0)));
  const parameters = der(0x60, der(0x30, compression, der(0xa4, der(0x30, ...keys.map((key) => der(4, key))))));
  return der(
    0x30,
    der(6, hex('2b0601040183d6770101')),
    der(2, Buffer.of(2)),
    parameters,
    der(4, head, outer.subarray(256)),
  ).toString('hex');
}

module.exports = { sealedEnvelope };
