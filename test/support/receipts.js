// Opens a record down to its bytes, and closes it again with every checksum made right, so that a change reaches the
// signature check.
const { decodeBase32 } = require('../../dist/lib/core/encodings');
const { X25 } = require('../../dist/lib/sml/frame');
const { TlReader } = require('../../dist/lib/sml/tl-reader');

function base32(bytes) {
  const bits = [...bytes].map((byte) => byte.toString(2).padStart(8, '0')).join('');
  return (bits.match(/.{1,5}/g) ?? [])
    .map((group) => 'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567'[parseInt(group.padEnd(5, '0'), 2)])
    .join('');
}

function withSmlCrcs(original) {
  const frame = Buffer.from(original);
  const reader = new TlReader(frame, 8, frame.length - 8);
  try {
    while (frame[reader.at] === 0x76) {
      const start = reader.at++;
      reader.skip(4);
      if (frame[reader.at] === 0x63) frame.writeUInt16BE(X25.of(frame, start, reader.at), reader.at + 1);
      reader.skip();
      reader.at++;
    }
  } catch {
    // The change broke the structure; the frame's own CRC is still made right.
  }
  if (frame.length > 2) frame.writeUInt16BE(X25.of(frame, 0, frame.length - 2), frame.length - 2);
  return frame;
}

function editableOf({ format, raw }) {
  if (format === 'alfen') {
    const fields = raw.split(';');
    return { bytes: decodeBase32(fields[4]), rebuild: (bytes) => fields.with(4, base32(bytes)).join(';') };
  }
  if (format === 'sml-signature-only') {
    const [, block] = /<encodedMeterValue>([^<]*)/.exec(raw);
    return { bytes: Buffer.from(block, 'base64'), rebuild: (bytes) => raw.replace(block, bytes.toString('base64')) };
  }
  if (/^[0-9a-f]+$/.test(raw)) {
    return {
      bytes: Buffer.from(raw, 'hex'),
      rebuild: (bytes) => (raw.startsWith('1b1b') ? withSmlCrcs(bytes) : bytes).toString('hex'),
    };
  }
  return { bytes: Buffer.from(raw), rebuild: (bytes) => bytes.toString() };
}

module.exports = { base32, editableOf, withSmlCrcs };
