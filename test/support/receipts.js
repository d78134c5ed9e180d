// Receipts as bytes: opened, closed again with every checksum made right, or made and signed afresh.
const { generateKeyPairSync, sign } = require('node:crypto');
const { obisBytes } = require('../../dist/lib/core/obis');
const { buildBlock, buildRegister } = require('../../dist/lib/receipts/formats/block');
const { EDL40 } = require('../../dist/lib/receipts/formats/edl40/signed-block');
const { decodeBase32 } = require('../../dist/lib/core/encodings');
const { X25 } = require('../../dist/lib/meters/sml/frame');
const { TlReader } = require('../../dist/lib/meters/sml/tl-reader');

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

const P192 = generateKeyPairSync('ec', { namedCurve: 'prime192v1' });
const P192_KEY = P192.publicKey.export({ format: 'der', type: 'spki' });
const signP192 = (block) => sign('sha256', block, { key: P192.privateKey, dsaEncoding: 'ieee-p1363' });
const registerAt = (index) =>
  buildRegister({ obis: obisBytes('1-0:1.8.0'), unit: 30, scaler: -1, value: 5000 + 1234 * index });

/** Record 0 begins a charge and record 1 ends it. `edit` may change the block before it is signed. */
function alfenLine(index, edit = (block) => block) {
  const data = Buffer.alloc(82);
  data.writeUInt32LE(index === 0 ? 1 << 29 : 1 << 28, 26);
  data.set(registerAt(index), 38);
  data.writeUInt32LE(index, 78);
  const signed = edit(data);
  return `AP;${index};3;${[P192_KEY, signed, signP192(signed)].map(base32).join(';')};`;
}

/** Likewise. */
function signatureOnly(index, edit = (block) => block) {
  const block = edit(
    buildBlock(320, EDL40, { pagination: index, register: registerAt(index), contractId: Buffer.from('CARD') }),
  );
  const parts = { publicKey: P192_KEY, meterValueSignature: signP192(block), encodedMeterValue: block };
  const elements = Object.entries(parts).map(([name, bytes]) => `<${name}>${bytes.toString('base64')}</${name}>`);
  return `<signedMeterValue>${elements.join('')}</signedMeterValue>`;
}

module.exports = { alfenLine, editableOf, signatureOnly, withSmlCrcs };
