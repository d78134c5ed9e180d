// Frames of the links that the simulator does not send.
const { createCipheriv } = require('node:crypto');
const { crc16X25 } = require('../../dist/lib/core/checksums');
const { longFrame } = require('../../dist/lib/sim/dlms-encoder');

const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const withCheck = (bytes) => Buffer.of(...bytes, crc16X25(bytes), crc16X25(bytes) >> 8);

function hdlcFrame(info, hasMore = false) {
  const length = info.length + 10;
  const header = withCheck(Buffer.of(0xa0 | (hasMore ? 8 : 0) | (length >> 8), length, 0xce, 0xff, 0x03, 0x13));
  return Buffer.of(0x7e, ...withCheck(Buffer.concat([header, info])), 0x7e);
}

const withLlc = (apdu) => Buffer.concat([hex('e6e700'), apdu]);

function omsFrame(records, key, mode = 5) {
  const plaintext = Buffer.concat([hex('2f2f'), records, Buffer.alloc(-(records.length + 2) & 15, 0x2f)]);
  const cipher = createCipheriv('aes-128-cbc', key, hex('2d4c 00000000 010e 0707070707070707'));
  const config = Buffer.of(plaintext.length, mode);
  return longFrame(Buffer.concat([hex('53f05b 00000000 2d4c 010e 07 00'), config, cipher.update(plaintext)]));
}

const AMIS_POLL = hex('1040f03016');

module.exports = { AMIS_POLL, hdlcFrame, hex, omsFrame, withLlc };
