// From unwrapped pieces to claims: the one detection of the format, and then what the wrappers said about each.
import { isBlank } from '../core/objects';
import type { MeterRecord } from '../core/record';
import type { Work } from '../core/turns';
import { isClaim, toRecord, type Claim, type Parsed } from '../trust/claim';
import { enforceRecordLimit } from '../trust/documents';
import type { VerifyOptions } from '../trust/key-choice';
import { parseReceipt, refusedReceipt } from './formats';
import { SharedKeys } from './shared-keys';
import { invoiceHints, subtractFigures } from './wrappers/invoice';
import type { Unwrapped, Wrapping, Registers } from './wrappers/part';

function parsePiece(piece: Unwrapped, options: VerifyOptions): Parsed {
  const { key, label, hints } = piece.wrapping;
  let parsed: Parsed;
  if (piece.kind === 'fields') parsed = piece.read(options);
  else if (piece.refusal) parsed = refusedReceipt(piece.content, piece.refusal, label);
  else parsed = parseReceipt(piece.content, options, key, label);
  if (hints) toRecord(parsed).hints = { ...hints };
  return parsed;
}

function lacksKey(parsed: Parsed): parsed is Claim {
  return isClaim(parsed) && isBlank(parsed.recordKey);
}

function withLateKey(claim: Claim, key: unknown, options: VerifyOptions): Parsed {
  if (!claim.isUnopened || key === undefined) return Object.assign(claim, { recordKey: key });
  const { raw, hints } = claim.record;
  const opened = parseReceipt(raw, options, key);
  if (hints) toRecord(opened).hints = hints;
  return opened;
}

function hasStrongerKey({ record, otherIds }: Claim, { publicKey, keys }: VerifyOptions): boolean {
  return !isBlank(publicKey) || keys?.pinnedFor(record.meterId, otherIds) !== undefined;
}

/** The records' hints are complete only when this has run to its end. */
export function* readClaims(pieces: Iterable<Unwrapped | null>, options: VerifyOptions): Work<Parsed> {
  const keys = new SharedKeys();
  // From the first claim that lacks a key, all wait for the end of the input, so that they stay in order.
  const waiting: { parsed: Parsed; wrapping: Wrapping; seenKeys: readonly unknown[]; key?: unknown }[] = [];
  const invoiced: [MeterRecord, Registers][] = [];
  for (const piece of pieces) {
    if (!piece) {
      yield null;
      continue;
    }
    const { wrapping } = piece;
    const parsed = parsePiece(piece, options);
    if (wrapping.registers) invoiced.push([toRecord(parsed), wrapping.registers]);
    const seenKeys = isClaim(parsed) ? keys.note(parsed, wrapping) : [];
    const isReady = !lacksKey(parsed) || hasStrongerKey(parsed, options);
    if (isReady && waiting.length === 0) {
      // It only tells another signer from a changed record.
      if (lacksKey(parsed)) parsed.recordKey = seenKeys[0];
      yield parsed;
    } else {
      enforceRecordLimit(waiting.push({ parsed, wrapping, seenKeys }));
      yield null;
    }
  }
  for (const [record, { meterStart, meterStop }] of invoiced) {
    const energy = subtractFigures(meterStop ?? undefined, meterStart ?? undefined);
    if (energy) record.hints = { ...invoiceHints(energy), ...record.hints };
  }
  for (const one of waiting) {
    if (lacksKey(one.parsed)) one.key = keys.choose(one.parsed, one.wrapping, one.seenKeys);
    yield null;
  }
  for (const { parsed, wrapping, key } of waiting)
    yield lacksKey(parsed) ? withLateKey(parsed, key ?? keys.expectedKey(parsed, wrapping), options) : parsed;
}
