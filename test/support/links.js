// Frames of the links that the simulator does not send.
const { createCipheriv } = require('node:crypto');
const { crc16X25 } = require('../../dist/lib/core/checksums');
const { longFrame } = require('../../dist/lib/sim/dlms-encoder');
const { radioCrc } = require('../../dist/lib/meters/mbus/links/radio-frame');
const { radioAddress, radioFrame, securedLayers } = require('../../dist/lib/sim/oms-encoder');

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

/** A plain wired reply. `records` is hex. */
function wiredReply(records, { id = '12345678', type = 2, access = 1, address = 1, status = 0 } = {}) {
  const header = [0x08, address, 0x72, ...hex(id).reverse(), 0x2d, 0x2c, 1, type, access, status, 0, 0];
  return longFrame(Buffer.of(...header, ...hex(records)));
}

/** A radio frame without CRCs. `records` is hex or bytes. */
function radio(records, { id = '12345678', type = 2, key, mode = key ? 5 : 0, counter = 1 } = {}) {
  const address = radioAddress('ABC', id, type);
  const bytes = Buffer.isBuffer(records) ? records : hex(records);
  return radioFrame(address, securedLayers(address, bytes, { mode, key, counter }));
}

const lowByteFirst = (crc) => Buffer.of(crc, crc >> 8);

/** A radio frame whose `layers` are under the extended link layer's CRC, and its counter mode if there is a key. */
function inSession(layers, { id = '12345678', key } = {}) {
  const address = radioAddress('KAM', id, 2);
  const session = Buffer.of(1, 2, 3, key ? 0x20 : 0);
  const payload = Buffer.concat([lowByteFirst(radioCrc(layers)), layers]);
  const cipher = key && createCipheriv('aes-128-ctr', key, Buffer.of(...address, 0x20, ...session, 0, 0, 0));
  return radioFrame(address, Buffer.of(0x8d, 0x20, 7, ...session, ...(cipher?.update(payload) ?? payload)));
}

/** The layer of a compact frame, from pairs of header and data in hex. */
function compactLayer(records) {
  const crcOf = (parts) => lowByteFirst(radioCrc(hex(parts.join(''))));
  const data = hex(records.map(([, value]) => value).join(''));
  return Buffer.of(0x79, ...crcOf(records.map(([header]) => header)), ...crcOf(records.flat()), ...data);
}

/** For a frame of up to 126 bytes. */
function inFormatB(frame) {
  const counted = Buffer.of(frame[0] + 2, ...frame.subarray(1));
  return Buffer.concat([counted, lowByteFirst(radioCrc(counted)).reverse()]);
}

/** `flags`: 80 for a CRC, 40 for the signal strength, 20 for the time. */
function fromIm871a(frame, flags = 0x80) {
  const attached = Buffer.alloc((flags & 0x20 ? 4 : 0) + (flags & 0x40 ? 1 : 0), 0x55);
  const message = Buffer.of(flags | 2, 3, ...frame, ...attached);
  return Buffer.of(0xa5, ...(flags & 0x80 ? withCheck(message) : message));
}

const rtlWmbusLine = (frame, flags = '1;1') =>
  `T1;${flags};2026-06-01 12:00:00.000;97;148;12345678;0x${frame.toString('hex')}`;

const rtl433Event = (frame) => ({
  time: '2026-06-01 12:00:00',
  model: 'Wireless-MBus',
  mode: 'T',
  id: 12345678,
  data: frame.toString('hex'),
  mic: 'CRC',
  inst_energy_wh_0: '999.000 kWh',
});

module.exports = {
  AMIS_POLL,
  compactLayer,
  fromIm871a,
  hdlcFrame,
  hex,
  inFormatB,
  inSession,
  omsFrame,
  radio,
  rtl433Event,
  rtlWmbusLine,
  wiredReply,
  withLlc,
};
