// Finds OCMF records in whatever a charger or backend sent: text, encoded text, or an OCPP message around either.
import { binaryOf } from '../../core/bytes';

import { findingOf, type Finding } from '../../core/findings';
import { looksLikeJson, parseJsonSequence, scalarText } from '../../core/json';
import { enforceLimit } from '../../core/limits';
import { isArray, isBlank, isObject } from '../../core/objects';
import { isHandedRecord, malformedRecord, type HandedRecord, type Hints } from '../../core/record';
import { toText } from '../../core/text';
import { isClaim, recordOf, type Parsed } from '../../trust/claim';
import { HEADER, parseOcmfText } from '../formats/ocmf/record';
import { decodeWrapped } from '../formats/ocmf/format';

/** What the levels around a value say about it. */
interface Surroundings {
  depth: number;
  hints?: Hints;
  key?: unknown;
  reread(record: HandedRecord): Parsed;
}

const NOT_OCMF: Finding = {
  code: 'not-ocmf',
  message:
    'The input is neither OCMF text nor plain JSON that holds some. For an XML file or another receipt format, use the tps-xml node.',
};
const NO_SIGNED_DATA: Finding = {
  code: 'no-signed-data',
  message: 'The message holds no signed meter value. If it should, switch on signed values in the charger.',
};

function* inText(text: string, around: Surroundings): Generator<Parsed, void> {
  enforceLimit('nesting', around.depth);
  const inner = { ...around, depth: around.depth + 1 };
  if (!text.startsWith(HEADER)) {
    const lines = text.startsWith('T0NNRn') ? text.split(/\n(?=T0NNRn)/) : [];
    if (lines.length > 1) return yield* inValue(lines, inner);
    const decoded = decodeWrapped(text);
    if (decoded !== null) return yield* inText(decoded, inner);
    if (/^\s*</.test(text)) return;
    // Inside JSON, a record's quotes are escaped. A log line that merely begins with a bracket has them bare.
    const hasBareRecord = /OCMF\|\s*\{\s*"/.test(text);
    if (looksLikeJson(text) && !hasBareRecord) {
      if (around.depth > 0 && !/OCMF\||signed_?meter/i.test(text)) return;
      for (const value of parseJsonSequence(text)) yield* inValue(value, inner);
      return;
    }
  }
  for (const parsed of parseOcmfText(text)) {
    if (isClaim(parsed)) parsed.recordKey = around.key;
    if (around.hints) recordOf(parsed).hints = { ...around.hints };
    yield parsed;
  }
}

/** A value that is labelled as signed gives a record even if it cannot be read. */
function* inSignedValue(text: string, around: Surroundings): Generator<Parsed, void> {
  let reason = NOT_OCMF;
  let found: Parsed[] = [];
  try {
    found = [...inText(text, around)];
  } catch (error) {
    reason = findingOf(error);
  }
  if (found.length > 0) return yield* found;
  const record = malformedRecord('unknown', text, reason);
  yield around.hints ? { ...record, hints: { ...around.hints } } : record;
}

/** Python backends log the names in snake_case. */
function member(object: Record<string, unknown>, name: string, snakeName: string): unknown {
  return object[name] ?? object[snakeName];
}

function within(object: Record<string, unknown>, around: Surroundings): Surroundings {
  const info = member(object, 'transactionInfo', 'transaction_info');
  const transactionId = scalarText(member(isObject(info) ? info : object, 'transactionId', 'transaction_id'));
  const key = member(object, 'publicKey', 'public_key');
  const inner = { ...around, depth: around.depth + 1 };
  if (transactionId !== null) inner.hints = { ...inner.hints, transactionId };
  if (typeof object.context === 'string') inner.hints = { ...inner.hints, context: object.context };
  if (!isBlank(key)) inner.key = key;
  return inner;
}

function* inValue(value: unknown, around: Surroundings): Generator<Parsed, void> {
  enforceLimit('nesting', around.depth);
  if (typeof value === 'string') yield* inText(value, around);
  else if (Buffer.isBuffer(value)) yield* inText(toText(value), around);
  else if (isHandedRecord(value)) yield around.reread(value);
  else if (isArray(value)) for (const item of value) yield* inValue(item, { ...around, depth: around.depth + 1 });
  else if (isObject(value)) {
    const inner = within(value, around);
    const signed =
      member(value, 'signedMeterData', 'signed_meter_data') ?? (value.format === 'SignedData' && value.value);
    if (typeof signed === 'string') yield* inSignedValue(signed, inner);
    else for (const item of Object.values(value)) yield* inValue(item, inner);
  }
}

/** At least one result. Throws a `DataError` if the input as a whole is refused. */
export function* parseOcmfInput(input: unknown, reread: Surroundings['reread']): Generator<Parsed, void> {
  const isStructure = (isObject(input) || isArray(input)) && !binaryOf(input);
  const text = isStructure ? '' : toText(input);
  let isEmpty = true;
  for (const parsed of isStructure ? inValue(input, { depth: 0, reread }) : inText(text, { depth: 0, reread })) {
    isEmpty = false;
    yield parsed;
  }
  if (isEmpty) yield malformedRecord('unknown', text, isStructure || looksLikeJson(text) ? NO_SIGNED_DATA : NOT_OCMF);
}
