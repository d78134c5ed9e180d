import { Buffer } from 'node:buffer';
import { isInteger } from '../../core/bytes';
import { DataError } from '../../core/findings';
import { formatObis } from '../../core/obis';
import { DELIMITER_BYTES, type CrcVariant } from './frame';
import { malformed, TlReader, type SmlValue } from './tl-reader';

const GET_LIST_RESPONSE = 0x0701;

export interface ListEntry {
  obis: string | null;
  status: number | bigint | null;
  time: SmlValue;
  unit: number;
  scaler: number;
  value: SmlValue;
  /** The width of a signed integer value, else 0. */
  signedWidth: number;
  signature: SmlValue;
}

export interface ListResponse {
  serverId: Buffer | null;
  /** In place of `serverId`, if the frame's hex was given. */
  serverIdHex: string | null;
  listName: SmlValue;
  sensorTime: SmlValue;
  entries: ListEntry[];
  signature: Buffer | null;
}

function octets(value: SmlValue): Buffer | null {
  return Buffer.isBuffer(value) ? value : null;
}

function readEntry(reader: TlReader, bytes: Buffer, hex: string | undefined): ListEntry {
  reader.list(7);
  const nameAt = reader.skipOctets(6);
  const status = reader.value();
  return {
    obis: nameAt === null ? null : formatObis(bytes, nameAt),
    status: isInteger(status) ? status : null,
    time: reader.value(),
    unit: reader.smallInteger('unit'),
    // The scaler is an Integer8 whichever type byte it comes with.
    scaler: (reader.smallInteger('scaler') << 24) >> 24,
    value: hex === undefined ? reader.value() : reader.valueOrText(hex),
    signedWidth: reader.wasSigned ? reader.length : 0,
    signature: reader.value(),
  };
}

function readListResponse(reader: TlReader, bytes: Buffer, hex: string | undefined): ListResponse {
  reader.list(7);
  reader.skip();
  const serverId = hex === undefined ? octets(reader.value()) : null;
  const serverIdHex = hex === undefined ? null : reader.octetsAsHex(hex);
  const listName = hex === undefined ? reader.value() : reader.valueOrText(hex);
  const sensorTime = reader.value();
  const entries: ListEntry[] = [];
  for (let left = reader.list(); left > 0; left--) entries.push(readEntry(reader, bytes, hex));
  const signature = octets(reader.value());
  reader.skip();
  return { serverId, serverIdHex, listName, sensorTime, entries, signature };
}

/**
 * The list responses in an unescaped frame. Messages of other kinds are checked and stepped over. Given the frame's
 * `hex`, an entry's octet string comes as text where printable, else as hex, which spares a Buffer for each.
 */
export function readListResponses(frame: Buffer, crc: CrcVariant, hex?: string): ListResponse[] {
  const end = frame.length - DELIMITER_BYTES;
  const reader = new TlReader(frame, DELIMITER_BYTES, end);
  const lists: ListResponse[] = [];
  while (reader.at < end) {
    const start = reader.at;
    if (frame[start] === 0) {
      reader.at++;
      continue;
    }
    reader.list(6);
    reader.skip(3);
    reader.list(2);
    if (reader.value() === GET_LIST_RESPONSE) lists.push(readListResponse(reader, frame, hex));
    else reader.skip();
    if (crc.of(frame, start, reader.at) !== reader.value()) {
      throw new DataError('bad-checksum', 'A message inside the frame fails its own CRC, so the frame is not used.');
    }
    if (frame[reader.at++] !== 0) throw malformed('a message does not end with 00');
  }
  return lists;
}
