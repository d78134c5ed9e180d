// A ChargingProcess is a whole charge: two EDL40 readings, each with a signature of its own, spelt out in XML.
import { decodeHex } from '../../../core/encodings';
import { obisBytes } from '../../../core/obis';
import { createRecord, sha256Hex } from '../../../core/record';
import { WATT_HOUR } from '../../../core/units';
import { requireBoth } from '../../../crypto/ecdsa';
import { buildBlock, buildRegister, malformed } from '../block';
import { EDL40, EDL40_BYTES, edl40Verifier, readEdl40Block, statusWarnings } from './signed-block';
import { mennekesFacts } from './billing';
import type { MennekesDetails } from './details';
import { factsIfRead, signedData, type ReceiptFormat } from '../receipt-format';
import { findChild, compactXml, parseXml, readChildText, type Element } from '../../xml';

const WITH_LOGBOOK = 50;

function readHex(element: Element, name: string): Buffer {
  const bytes = decodeHex(readChildText(element, name) ?? '?');
  if (!bytes) throw malformed(`${name} is missing or no hex`);
  return bytes;
}

function readInteger(element: Element, name: string): bigint {
  const text = readChildText(element, name) ?? '';
  if (!/^-?\d{1,20}$/.test(text)) throw malformed(`${name} is missing or no integer`);
  return BigInt(text);
}

/** The digits as written, counted as if they were UTC. The offset is not signed. */
function parseLocalSeconds(text = ''): number {
  const digits = text.slice(0, 19);
  const milliseconds = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d$/.test(digits) ? Date.parse(`${digits}Z`) : NaN;
  if (Number.isNaN(milliseconds)) throw malformed('a timestamp is missing or unreadable');
  return milliseconds / 1000;
}

function readMeasurement(process: Element, name: string): { block: Buffer; signature: Buffer } {
  const measurement = findChild(process, name);
  if (!measurement) throw malformed(`${name} is missing`);
  const signature = readHex(measurement, 'Signature');
  const integer = (field: string): bigint => readInteger(measurement, field);
  const eventCounter = (): Buffer => buildBlock(2, { EventCounter: [0, 2] }, { EventCounter: integer('EventCounter') });
  const identTime =
    readChildText(measurement, 'TimestampCustomerIdent') ?? readChildText(process, 'TimestampCustomerIdent');
  const block = buildBlock(EDL40_BYTES, EDL40, {
    serverId: readHex(process, 'ServerId'),
    time: parseLocalSeconds(readChildText(measurement, 'Timestamp')),
    status: integer('MeterStatus') & 0xffn,
    secondsIndex: integer('SecondIndex'),
    pagination: integer('Pagination'),
    register: buildRegister({
      obis: obisBytes('1-0:1.17.0'),
      unit: WATT_HOUR,
      scaler: integer('Scaler'),
      value: integer('Value'),
    }),
    logbook: signature.length === WITH_LOGBOOK ? signature.subarray(-2) : eventCounter().reverse(),
    contractId: readHex(process, 'CustomerIdent'),
    contractTime: parseLocalSeconds(identTime),
  });
  return { block, signature };
}

export const mennekes: ReceiptFormat = {
  format: 'mennekes',
  label: 'EDL_40_MENNEKES',
  facts: factsIfRead('start', mennekesFacts),
  write: signedData('EDL_40_MENNEKES', 'coordinates'),
  recognises: (text) => text.startsWith('<') && /[<:]ChargingProcess[\s>]/.test(text),
  parse(text) {
    const process = parseXml(text);
    if (process?.name !== 'ChargingProcess') throw malformed('its root is not ChargingProcess');
    const first = readMeasurement(process, 'MeasurementStart');
    const last = readMeasurement(process, 'MeasurementEnd');
    const start = readEdl40Block(first.block);
    const end = readEdl40Block(last.block);
    const details: MennekesDetails = { start: start.details, end: end.details };
    const record = createRecord({
      id: sha256Hex(Buffer.concat([first.block, last.block])),
      format: 'mennekes',
      meterId: start.details.serverId,
      time: end.reading.time,
      readings: [start.reading, end.reading],
      warnings: statusWarnings(start.details, end.details),
      details,
      raw: compactXml(process),
    });
    const verifier = requireBoth(
      edl40Verifier(first.block, first.signature),
      edl40Verifier(last.block, last.signature),
    );
    return { record, verifier, recordKey: readChildText(process, 'PublicKey') };
  },
};
