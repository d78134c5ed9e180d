// Recognises each form in which a snapshot reaches bsm-verify.
import { asBinary, toBytes } from '../../core/bytes';
import { decodeBase64, decodeHex } from '../../core/encodings';
import { DataError, toFinding } from '../../core/findings';
import { looksLikeJson, parseJson } from '../../core/json';
import { enforceLimit } from '../../core/limits';
import { isArray, isObject } from '../../core/objects';
import { createRecord, isHandedRecord, malformedRecord, type HandedRecord } from '../../core/record';
import { toText } from '../../core/text';
import { isClaim, type Parsed } from '../../trust/claim';
import { CURVES } from '../../crypto/curves';
import { digestVerifier } from '../../crypto/ecdsa';
import type { VerifyOptions } from '../../trust/key-choice';
import { parseChargy } from './chargy/read';
import { inSignedEncoding, malformed, encodeRegisters } from '../formats/bsm/points';
import { MODEL_ID, SNAPSHOT_REGISTERS } from '../formats/bsm/registers';
import { parseSnapshot } from '../formats/bsm/snapshot';

const PAYLOAD_BYTES = 2 * SNAPSHOT_REGISTERS;
const HEADER_BYTES = 4;

function fromRegisters(bytes: Buffer): Parsed {
  if (bytes.length === 0) throw malformed('it is empty');
  if (bytes.length === PAYLOAD_BYTES) return parseSnapshot(bytes);
  if (bytes.length !== PAYLOAD_BYTES + HEADER_BYTES) {
    throw malformed(`it has ${bytes.length / 2} registers instead of 252, or 254 with the model's header`);
  }
  if (bytes.readUInt16BE(0) === MODEL_ID.snapshot && bytes.readUInt16BE(2) === SNAPSHOT_REGISTERS) {
    return parseSnapshot(bytes.subarray(HEADER_BYTES));
  }
  throw malformed('its first registers are not 64901 and 252. Addresses in the manual count from 1, so subtract 1');
}

/** Some Modbus nodes give registers as signed numbers. */
function fromNumbers(numbers: number[]): Parsed {
  const bytes = numbers.length > SNAPSHOT_REGISTERS + 2 ? asBinary(numbers) : null;
  if (bytes) return fromRegisters(bytes);
  if (!numbers.every((value) => Number.isInteger(value) && value >= -0x8000 && value <= 0xffff)) {
    throw malformed('a register is no 16-bit number');
  }
  return fromRegisters(Buffer.from(numbers.flatMap((value) => [(value >> 8) & 0xff, value & 0xff])));
}

function fromDigest(input: Record<string, unknown>): Parsed {
  const digestBytes = toBytes(input.digest);
  const signature = toBytes(input.signature);
  if (digestBytes.length !== 32) throw malformed('its digest does not have the 32 bytes of SHA-256');
  const verifier = digestVerifier(CURVES.secp256r1, digestBytes, signature);
  const digest = digestBytes.toString('hex');
  const raw = JSON.stringify({ digest, signature: signature.toString('hex') });
  // Anyone can make up a digest and a signature that fit a given key.
  const message =
    'Only a digest was checked. That proves nothing unless you computed the digest from the data yourself.';
  const warnings = [{ code: 'digest-only', message }];
  return { record: createRecord({ id: digest, format: 'bsm', warnings, details: { digest }, raw }), verifier };
}

function fromObject(input: Record<string, unknown>, options: VerifyOptions): Parsed {
  const { points, signature, publicKey } = input;
  const withKey = (parsed: Parsed): Parsed => (isClaim(parsed) ? { ...parsed, recordKey: publicKey } : parsed);
  const registers = input.registers ?? input.buffer ?? input.data;
  if (isObject(points)) {
    return inSignedEncoding((encode) => withKey(parseSnapshot(encodeRegisters(points, signature, encode))), options);
  }
  if (input.digest !== undefined) return withKey(fromDigest(input));
  if (registers !== undefined)
    return withKey(isNumbers(registers) ? fromNumbers(registers) : fromRegisters(toBytes(registers)));
  throw new DataError(
    'bad-input',
    'Expected a snapshot record, its registers, { points, signature }, { digest, signature } or Chargy JSON.',
  );
}

function isNumbers(input: unknown): input is number[] {
  return isArray(input) && input.every((value) => typeof value === 'number');
}

/** Bytes are registers, unless they are a text file. */
function asText(input: unknown): string | null {
  const bytes = isArray(input) ? null : asBinary(input);
  if (!bytes) return typeof input === 'string' ? toText(input) : null;
  return bytes.length > PAYLOAD_BYTES + HEADER_BYTES || bytes[0] === 0x7b ? toText(bytes) : null;
}

export function* parseBsmInput(
  input: unknown,
  options: VerifyOptions,
  reread: (record: HandedRecord) => Parsed,
  depth = 0,
): Generator<Parsed, void> {
  enforceLimit('nesting', depth);
  // A charge stands for its records.
  const items = isObject(input) ? input.records : input;
  if (isArray(items) && !isNumbers(items)) {
    for (const item of items) yield* parseBsmInput(item, options, reread, depth + 1);
    return;
  }
  try {
    const text = asText(input);
    if (text !== null && looksLikeJson(text)) yield* parseBsmInput(parseJson(text), options, reread, depth + 1);
    else if (isNumbers(input)) yield fromNumbers(input);
    else if (text !== null || !isObject(input) || asBinary(input)) yield fromRegisters(decodeRegisters(text, input));
    else if (isHandedRecord(input)) yield reread(input);
    else if ('signedMeterValues' in input) yield* parseChargy(input, options);
    else yield fromObject(input, options);
  } catch (error) {
    yield malformedRecord('bsm', typeof input === 'string' || Buffer.isBuffer(input) ? input : '', toFinding(error));
  }
}

function decodeRegisters(text: string | null, input: unknown): Buffer {
  // Too many registers look like a text file at first, but have zero bytes.
  if (text === null || (typeof input !== 'string' && text.includes('\0'))) return toBytes(input);
  const bytes = decodeHex(text) ?? decodeBase64(text);
  if (bytes) return bytes;
  throw malformed('the text is neither JSON nor registers as hex or base64. Nothing may stand before the JSON');
}
