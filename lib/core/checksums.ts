type Checksum = (bytes: Uint8Array, start?: number, end?: number) => number;

/** Eight bytes a step, by tables that give a byte's share when 0 to 7 more follow it. */
function reflectedCrc16(polynomial: number, initial: number, finalXor: number): Checksum {
  const table = new Uint16Array(8 * 256);
  for (let byte = 0; byte < 256; byte++) {
    let crc = byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ polynomial : crc >>> 1;
    table[byte] = crc;
  }
  for (let index = 256; index < table.length; index++) {
    const shorter = table[index - 256] ?? 0;
    table[index] = (shorter >>> 8) ^ (table[shorter & 0xff] ?? 0);
  }
  return (bytes, start = 0, end = bytes.length) => {
    let crc = initial;
    let at = start;
    for (; at + 8 <= end; at += 8) {
      crc =
        (table[0x700 | ((crc & 0xff) ^ (bytes[at] ?? 0))] ?? 0) ^
        (table[0x600 | ((crc >>> 8) ^ (bytes[at + 1] ?? 0))] ?? 0) ^
        (table[0x500 | (bytes[at + 2] ?? 0)] ?? 0) ^
        (table[0x400 | (bytes[at + 3] ?? 0)] ?? 0) ^
        (table[0x300 | (bytes[at + 4] ?? 0)] ?? 0) ^
        (table[0x200 | (bytes[at + 5] ?? 0)] ?? 0) ^
        (table[0x100 | (bytes[at + 6] ?? 0)] ?? 0) ^
        (table[bytes[at + 7] ?? 0] ?? 0);
    }
    for (; at < end; at++) crc = (crc >>> 8) ^ (table[(crc ^ (bytes[at] ?? 0)) & 0xff] ?? 0);
    return crc ^ finalXor;
  };
}

/** SML and HDLC. */
export const crc16X25 = reflectedCrc16(0x8408, 0xffff, 0xffff);
/** SML from some Holley meters. */
export const crc16Kermit = reflectedCrc16(0x8408, 0, 0);
/** DSMR text. */
export const crc16Arc = reflectedCrc16(0xa001, 0, 0);
export const crc16Modbus = reflectedCrc16(0xa001, 0xffff, 0);

/** M-Bus. */
export const sum8: Checksum = (bytes, start = 0, end = bytes.length) => {
  let sum = 0;
  let at = start;
  for (; at + 4 <= end; at += 4)
    sum = (sum + (bytes[at] ?? 0) + (bytes[at + 1] ?? 0) + (bytes[at + 2] ?? 0) + (bytes[at + 3] ?? 0)) | 0;
  for (; at < end; at++) sum += bytes[at] ?? 0;
  return sum & 0xff;
};
