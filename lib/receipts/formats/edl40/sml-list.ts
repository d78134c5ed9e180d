// A signed SML frame does not hold the signed bytes. These helpers fetch the parts that they are rebuilt from.
import { isInteger } from '../../../core/bytes';
import { decodeBase64, decodeHex } from '../../../core/encodings';
import { DataError } from '../../../core/findings';
import { obisBytes } from '../../../core/obis';
import { findCrcVariant, DELIMITER_BYTES, START_SEQUENCE, unescaped } from '../../../meters/sml/frame';
import { readListResponses, type ListEntry, type ListResponse } from '../../../meters/sml/messages';
import { readTimestamp } from '../../../meters/sml/time';
import { buildRegister, malformed } from '../block';

export const CONTRACT_ID = '129-130:129.84.1*255';

export function decodeFrame(text: string): Buffer | null {
  const frame = /^(?:0x)?1b\W*(?:0x)?1b/i.test(text)
    ? decodeHex(text)
    : text.startsWith('GxsbGw')
      ? decodeBase64(text)
      : null;
  return frame?.subarray(0, DELIMITER_BYTES).equals(START_SEQUENCE) ? frame : null;
}

export class SignedList {
  readonly response: ListResponse;
  readonly serverId: Buffer;
  readonly signature: Buffer;
  readonly raw: string;

  constructor(text: string) {
    const frame = decodeFrame(text);
    const crc = frame && frame.length > 2 * DELIMITER_BYTES ? findCrcVariant(frame) : undefined;
    if (!frame || !crc) throw new DataError('bad-checksum', 'The SML frame fails its CRC: it was damaged or edited.');
    const [response] = readListResponses(unescaped(frame), crc);
    if (!response?.signature) throw new DataError('unsigned', 'The SML frame carries no signature. Use sml-parse.');
    if (response.serverId?.length !== 10) throw malformed('its server id does not have 10 bytes');
    this.response = response;
    this.serverId = response.serverId;
    this.signature = response.signature;
    this.raw = frame.toString('hex');
  }

  find(obis: string): ListEntry | undefined {
    return this.response.entries.find((entry) => entry.obis === obis);
  }

  require(obis: string): ListEntry {
    const entry = this.find(obis);
    if (!entry) throw malformed(`it has no entry ${obis}`);
    return entry;
  }

  integer(obis: string): number | bigint | undefined {
    const value = this.find(obis)?.value;
    return isInteger(value) ? value : undefined;
  }

  octets(obis: string): Buffer | undefined {
    const value = this.find(obis)?.value;
    return Buffer.isBuffer(value) ? value : undefined;
  }
}

export function encodeRegister({ obis, unit, scaler, value }: ListEntry): Buffer {
  if (obis === null || !isInteger(value)) throw malformed('its energy is no number');
  return buildRegister({ obis: obisBytes(obis), unit, scaler, value });
}

/** Local time counted as if it were UTC, which is what the meter signs. */
export function readLocalSeconds(entry: ListEntry | undefined): number | undefined {
  const stamp = entry && readTimestamp(entry.time);
  return stamp ? stamp.unixSeconds + 60 * (stamp.offsetMinutes ?? 0) : undefined;
}

export function statusBits({ status }: ListEntry, count: 8 | 32): number {
  return Number(BigInt.asUintN(count, BigInt(status ?? 0)));
}
