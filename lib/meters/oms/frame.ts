// OMS in an M-Bus long frame: C A CI | id (4) maker (2) version medium | access status config (2) | records
import { DataError, findingOf } from '../../core/findings';
import { valuesOf } from '../../core/readings';
import { createRecord, reject, sha256Hex, type MeterRecord } from '../../core/record';
import { decryptCbc } from '../../crypto/aes';
import { missingKey, wrongKey } from '../dlms/ciphered-apdu';
import { isoTimeOf } from '../clock';
import { FILLER, readDataRecords } from './records';
import type { Settings } from '../mbus-settings';

export interface OmsDetails {
  link: 'oms';
  securityMode: number | null;
  accessNumber: number | null;
  strings?: Record<string, string>;
}

export const AMIS_READER_ADDRESS = 0xf0;
const ELECTRICITY = 0x02;
const CI_AT = 6;
const LONG_HEADERS = new Set([0x5b, 0x72]);
const AUTHENTICATION_LAYER = 0x90;
const HEADER_BYTES = 12;
const BLOCK = 16;

function modeSeven(): DataError {
  return new DataError('oms-mode-7', 'The telegram uses OMS security mode 7; only mode 5 is supported.');
}

function decryptModeFive(header: Buffer, data: Buffer, key: Buffer | undefined): Buffer {
  if (!key) throw missingKey();
  const length = (header.readUInt8(10) >> 4) * BLOCK;
  if (length === 0 || length > data.length) {
    throw new DataError('oms-malformed', 'The number of encrypted blocks does not fit the telegram.');
  }
  // Maker and id swap places in the IV.
  const address = [header.subarray(4, 6), header.subarray(0, 4), header.subarray(6, 8)];
  const iv = Buffer.concat([...address, Buffer.alloc(8, header.readUInt8(8))]);
  const plaintext = decryptCbc(key, iv, data.subarray(0, length));
  if (plaintext[0] !== FILLER || plaintext[1] !== FILLER) throw wrongKey();
  // Records may follow in the clear. They are left out, so that everything in the record has the same proof.
  return plaintext;
}

function fill(record: MeterRecord<OmsDetails>, frame: Buffer, settings: Settings): void {
  const ci = frame.readUInt8(CI_AT);
  const content = frame.subarray(CI_AT + 1, -2);
  if (ci === AUTHENTICATION_LAYER) throw modeSeven();
  if (!LONG_HEADERS.has(ci) || content.length < HEADER_BYTES) {
    if ((ci === 0x5a || ci === 0x7a) && ((content[3] ?? 0) & 0x1f) === 7) throw modeSeven();
    throw new DataError('unsupported-frame', `M-Bus frames with CI ${ci.toString(16)} are not supported.`);
  }
  const header = content.subarray(0, HEADER_BYTES);
  const data = content.subarray(HEADER_BYTES);
  const mode = header.readUInt8(11) & 0x1f;
  record.details.securityMode = mode;
  record.details.accessNumber = header.readUInt8(8);
  // The id is BCD. An AMIS meter leaves it zero.
  const id = header.readUInt32LE(0);
  record.meterId = id === 0 ? null : id.toString(16).padStart(8, '0');
  if (mode === 7) throw modeSeven();
  if (mode !== 0 && mode !== 5) throw new DataError('unsupported-mode', `OMS security mode ${mode} is not supported.`);
  const isAmis = frame[5] === AMIS_READER_ADDRESS;
  if (!isAmis && header[7] !== ELECTRICITY)
    throw new DataError('unsupported-frame', 'This M-Bus meter measures no electricity.');
  const body = readDataRecords(mode === 5 ? decryptModeFive(header, data, settings.keysFor(null).key) : data, isAmis);
  record.proof = mode === 5 ? 'decrypted' : 'checksum';
  record.time = isoTimeOf(body.clock, settings.timeZone);
  record.readings = body.readings;
  record.values = valuesOf(body.readings);
  record.warnings = body.warnings;
  record.details.strings = body.strings;
}

export function readOmsFrame(frame: Buffer, settings: Settings): MeterRecord<OmsDetails> {
  const details: OmsDetails = { link: 'oms', securityMode: null, accessNumber: null };
  const id = sha256Hex(frame.subarray(CI_AT, -2));
  const record = createRecord({ id, format: 'oms', details, raw: frame.toString('hex') });
  try {
    fill(record, frame, settings);
    return record;
  } catch (error) {
    return reject(record, findingOf(error));
  }
}
