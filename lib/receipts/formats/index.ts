// The table of signed formats. They are told apart by content, since a container's attributes mislead.
import { DataError, toFinding, type Finding } from '../../core/findings';
import { enforceLimit, LIMITS } from '../../core/limits';
import { isBlank } from '../../core/objects';
import { malformedRecord, type Format, type MeterRecord } from '../../core/record';
import { isClaim, type Parsed } from '../../trust/claim';
import type { VerifyOptions } from '../../trust/key-choice';
import type { Facts } from '../facts';
import { alfen } from './alfen/format';
import { malformed } from './block';
import { bsm } from './bsm/format';
import { isaEdl40 } from './edl40/isa-edl40';
import { mennekes } from './edl40/mennekes';
import { signatureOnly } from './edl40/signature-only';
import { edl40 } from './edl40/sml-edl40';
import { ocmf } from './ocmf/format';
import { rsaEnvelope } from './ocmf/rsa-envelope';
import { pcdf } from './pcdf';
import { endOfMatch, type ReceiptFormat, type Written } from './receipt-format';

/** The first that recognises a text reads it. */
const FORMATS: readonly ReceiptFormat[] = [
  ocmf,
  alfen,
  rsaEnvelope,
  isaEdl40,
  edl40,
  signatureOnly,
  mennekes,
  pcdf,
  bsm,
];

const NOT_SIGNED: Finding = { code: 'unsigned', message: 'Only a signed record can go into a container.' };

function formatNamed(name: Format): ReceiptFormat | undefined {
  return FORMATS.find(({ format }) => format === name);
}

export function readFacts(record: MeterRecord): Facts | undefined {
  return formatNamed(record.format)?.facts(record);
}

export function toWrittenForm(record: MeterRecord): Written | Finding {
  const format = record.format === 'bsm' ? bsm : formatNamed(record.format) && detectFormat(record.raw);
  return format?.write(record) ?? NOT_SIGNED;
}

export function detectFormat(text: string): ReceiptFormat | undefined {
  return FORMATS.find((format) => format.recognises(text));
}

const IN_TEXT = FORMATS.flatMap(({ inText }) =>
  inText ? { ...inText, atStart: new RegExp(inText.opening.source, 'y') } : [],
);

/** How a record of any format begins among other text. */
export const RECORD_START = new RegExp(IN_TEXT.map(({ opening }) => opening.source).join('|'));

/** Undefined if no record begins at `start`. */
export function findRecordEnd(text: string, start: number): number | undefined {
  return IN_TEXT.find(({ atStart }) => endOfMatch(atStart, text, start) !== undefined)?.findEnd(text, start);
}

/** Such a record is read from its hex text. */
export function isBinaryRecord(bytes: Buffer): boolean {
  return detectFormat(bytes.toString('hex', 0, 32)) !== undefined;
}

export function joinedRecord(payload: string, signature: Buffer): string | undefined {
  return FORMATS.map((format) => format.join?.(payload, signature)).find(Boolean);
}

/** For naming the format of what cannot be read: by a container's label, or by a record's own `format`. */
function formatLabelled(label: string | undefined): Format {
  const name = label?.replace('SML_EDL40_P', 'EDL_40_P');
  return FORMATS.find((known) => known.label === name || known.format === name)?.format ?? 'unknown';
}

/** For a text that could not be unwrapped. */
export function refusedReceipt(text: string, reason: Finding, label?: string): MeterRecord {
  return malformedRecord(formatLabelled(label), text, reason);
}

/** One record's text. `key` stood beside it, and comes before one that is embedded in it. */
export function parseReceipt(text: string, options: VerifyOptions, key?: unknown, label?: string): Parsed {
  let format: ReceiptFormat | undefined;
  try {
    // Telling the format may decode the text, which must not come before the limit.
    format = detectFormat(text.slice(0, 3 * LIMITS.recordBytes));
    enforceLimit('recordBytes', text.length / (format?.textPerByte ?? 1));
    if (text === '') throw malformed('it is empty');
    if (!format) throw new DataError('unknown-format', 'The data is in none of the known signed formats.');
    const parsed = format.parse(text, options, key);
    if (isClaim(parsed) && !isBlank(key)) parsed.recordKey = key;
    return parsed;
  } catch (error) {
    return malformedRecord(format?.format ?? formatLabelled(label), text, toFinding(error));
  }
}
