// SAFESeal version 2. The OCMF record is recovered from the envelope. The checks show that it is intact, not who made it.
import { isUtf8 } from 'node:buffer';
import { constants, publicDecrypt } from 'node:crypto';
import { inflateRawSync } from 'node:zlib';
import { decodeBase64, decodeHex } from '../../../core/encodings';
import { DataError } from '../../../core/findings';
import { limitExceeded, LIMITS } from '../../../core/limits';
import { createRecord, sha256Hex } from '../../../core/record';
import { decryptCbc } from '../../../crypto/aes';
import { toRecord } from '../../../trust/claim';
import { DER_TAG, readDer, readDerSequence, type DerElement } from '../../../crypto/der';
import type { Verifier } from '../../../crypto/ecdsa';
import type { VerifyOptions } from '../../../trust/key-choice';
import { parsePublicKey } from '../../../crypto/key-forms';
import type { PublicKey, RsaKey } from '../../../crypto/public-key';
import { HEADER, parseOcmf } from './record';
import { malformed } from '../block';
import { endOfMatch, factsIfRead, type ReceiptFormat } from '../receipt-format';
import { ocmfFacts } from './billing';

const SAFESEAL_OID = '2b0601040183d6770101';
const PIECE = { bytes: 256, constant: '3e7ab1705afee421ea4194e4040707ea', lengthAt: 24, numberAt: 28, contentAt: 32 };
const APPLICATION_0 = 0x60;
const COMPRESSION = 0xa1;
const AES_KEYS = 0xa4;

const WEAK =
  'This RSA envelope is no signature: it shows that the record is intact, not that the meter made it. ' +
  'In a dispute, ask for an ECDSA-signed record.';

interface Envelope {
  aesKeys: Buffer[];
  isDeflated: boolean;
  sealed: Buffer;
}

function inside(elements: DerElement[] | null, tag: number): DerElement[] | null {
  const element = elements?.find((candidate) => candidate.tag === tag);
  return element ? readDer(element.content) : null;
}

function readEnvelope(bytes: Buffer): Envelope {
  const members = readDerSequence(bytes);
  const parameters = inside(inside(members, APPLICATION_0), DER_TAG.sequence);
  const aesKeys = inside(inside(parameters, AES_KEYS), DER_TAG.sequence)?.map(({ content }) => content) ?? [];
  const sealed = members?.find(({ tag }) => tag === DER_TAG.octetString)?.content;
  if (members?.[1]?.content.toString('hex') !== '02') throw malformed('it is no SAFESeal envelope of version 2');
  if (aesKeys.length !== 3 || aesKeys.some(({ length }) => length !== 16))
    throw malformed('its envelope lacks its keys');
  if (!sealed || sealed.length < PIECE.bytes || sealed.length % PIECE.bytes !== 2)
    throw malformed('its envelope is cut');
  return { aesKeys, sealed, isDeflated: inside(parameters, COMPRESSION)?.[0]?.content.at(-1) === 2 };
}

function unscramble({ aesKeys, sealed }: Envelope, key: RsaKey): Buffer | null {
  const pass = (index: number, firstIvByte: number, bytes: Buffer): Buffer =>
    decryptCbc(aesKeys[index] ?? Buffer.alloc(16), Buffer.alloc(16).fill(firstIvByte, 0, 1), bytes);
  let head: Buffer;
  try {
    head = publicDecrypt({ key: key.native, padding: constants.RSA_NO_PADDING }, sealed.subarray(0, PIECE.bytes));
  } catch {
    return null;
  }
  if (head.length !== PIECE.bytes || head.toString('hex', 0, 2) !== PIECE.constant.slice(0, 4)) return null;
  const outer = pass(2, 0x80, Buffer.concat([head.subarray(2), sealed.subarray(PIECE.bytes)]));
  const blocks = Array.from({ length: outer.length / 16 }, (_, index) => outer.subarray(16 * index, 16 * index + 16));
  return pass(0, 0, pass(1, 0x40, Buffer.concat(blocks.reverse())));
}

/** Null unless every piece has the constant, its own number, and the first piece's nonce and length. */
function recover(envelope: Envelope, key: RsaKey): Buffer | null {
  const plain = unscramble(envelope, key);
  if (plain?.toString('hex', 0, 16) !== PIECE.constant) return null;
  const contents: Buffer[] = [];
  for (let at = 0; at < plain.length; at += PIECE.bytes) {
    const piece = plain.subarray(at, at + PIECE.bytes);
    const isSameHead = piece.subarray(0, PIECE.numberAt).equals(plain.subarray(0, PIECE.numberAt));
    if (!isSameHead || piece.readUInt32BE(PIECE.numberAt) !== contents.length) return null;
    contents.push(piece.subarray(PIECE.contentAt));
  }
  const content = Buffer.concat(contents);
  const length = plain.readUInt32BE(PIECE.lengthAt);
  const spare = content.length - length;
  return spare >= 0 && spare < PIECE.bytes - PIECE.contentAt ? content.subarray(0, length) : null;
}

function inflate(content: Buffer): Buffer {
  try {
    return inflateRawSync(content, { maxOutputLength: LIMITS.recordBytes });
  } catch (error) {
    throw error instanceof RangeError ? limitExceeded('recordBytes') : malformed('its content does not decompress');
  }
}

/** Damage can garble the content without reaching the format's own checks, so clean text is demanded as well. */
function asPlainText(content: Buffer): string | null {
  return isUtf8(content) && content.every((byte) => byte >= 0x20 || byte === 0x0a || byte === 0x0d)
    ? content.toString()
    : null;
}

/** The meter id is inside, so every key at hand may open it. The trust rules then say whether that was the right one. */
function listRsaKeys({ keys, publicKey }: VerifyOptions, recordKey: unknown): RsaKey[] {
  const offered = [publicKey, recordKey].flatMap((written): PublicKey[] => {
    try {
      return [parsePublicKey(written)];
    } catch (error) {
      if (error instanceof DataError) return [];
      throw error;
    }
  });
  return [...offered, ...(keys?.pinnedRsaKeys ?? [])].filter((key) => key.kind === 'rsa');
}

function envelopeVerifier(opener: RsaKey | undefined): Verifier {
  return { algorithm: 'SAFESeal-2-RSA-2048', isForgeable: true, holds: (key) => key.spki === opener?.spki };
}

function decodeEnvelope(text: string): Buffer | null {
  const bytes = text.startsWith('30') ? decodeHex(text) : text.startsWith('MI') ? decodeBase64(text) : null;
  return bytes?.toString('hex', 0, 20).includes(SAFESEAL_OID) ? bytes : null;
}

/** An envelope as a log dumps it, byte by byte, up to the start of SAFESeal's OID. Without the gaps it is found as any encoded word is. */
const DUMP_START = /30[ :-]8[23](?:[ :-]\w\w){4,8}[ :-]2[bB][ :-]06[ :-]01[ :-]04[ :-]01[ :-]83/;
const DUMPED_BYTE = /[\s:-]{0,20}[0-9a-f]{2}\b/iy;

/** After as many bytes as its DER header states, or where it was cut off. */
function findDumpEnd(text: string, start: number): number {
  const lengthBytes = Number(text[start + 4]);
  const length = parseInt(text.slice(start + 5, start + 5 + 3 * lengthBytes).replace(/\W/g, ''), 16) || 0;
  let end = start;
  for (let left = 2 + lengthBytes + length; left > 0; left--) {
    const next = endOfMatch(DUMPED_BYTE, text, end);
    if (next === undefined || (end > start && DUMP_START.exec(text.slice(next - 2, next + 50))?.index === 0)) break;
    end = next;
  }
  return end;
}

export const rsaEnvelope: ReceiptFormat = {
  format: 'ocmf',
  label: 'OCMF',
  facts: factsIfRead('RD', ocmfFacts),
  write: ({ raw }) => ({ element: 'encodedData', label: 'OCMF', encoding: 'hex', text: raw, keyForm: 'spki' }),
  textPerByte: 2,
  inText: { opening: DUMP_START, findEnd: findDumpEnd },
  recognises: (text) => decodeEnvelope(text) !== null,
  parse(text, options, recordKey) {
    const bytes = decodeEnvelope(text) ?? Buffer.alloc(0);
    const envelope = readEnvelope(bytes);
    const raw = bytes.toString('hex');
    for (const key of listRsaKeys(options, recordKey)) {
      const content = recover(envelope, key);
      const text = content && asPlainText(envelope.isDeflated ? inflate(content) : content);
      if (!text) continue;
      if (!text.includes(HEADER)) throw malformed('its envelope holds no OCMF record');
      const parsed = parseOcmf(text.slice(text.indexOf(HEADER)), envelopeVerifier(key));
      toRecord(parsed).raw = raw;
      toRecord(parsed).warnings.push({ code: 'weak-envelope', message: WEAK });
      return parsed;
    }
    return {
      record: createRecord({ id: sha256Hex(bytes), format: 'ocmf', details: {}, raw }),
      verifier: envelopeVerifier(undefined),
      isUnopened: true,
    };
  },
};
