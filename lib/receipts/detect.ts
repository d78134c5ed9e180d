// From unwrapped pieces to claims: the one detection of the format, and then what the wrappers said about each.
import { isBlank } from '../core/objects';
import type { MeterRecord } from '../core/record';
import type { Work } from '../core/turns';
import { isClaim, recordOf, type Claim, type Parsed } from '../trust/claim';
import { enforceRecordLimit } from '../trust/documents';
import type { VerifyOptions } from '../trust/key-choice';
import { parseReceipt, refusedReceipt } from './formats';
import { SharedKeys } from './shared-keys';
import { invoiceHints, subtractFigures } from './wrappers/invoice';
import type { Piece, Place, Registers } from './wrappers/part';

function parsePiece(piece: Piece, options: VerifyOptions): Parsed {
  const { key, label, hints } = piece.place;
  let parsed: Parsed;
  if (piece.kind === 'fields') parsed = piece.read(options);
  else if (piece.refusal) parsed = refusedReceipt(piece.content, piece.refusal, label);
  else parsed = parseReceipt(piece.content, options, key, label);
  if (hints) recordOf(parsed).hints = { ...hints };
  return parsed;
}

function lacksKey(parsed: Parsed): parsed is Claim {
  return isClaim(parsed) && isBlank(parsed.recordKey);
}

function withLateKey(claim: Claim, key: unknown, options: VerifyOptions): Parsed {
  if (!claim.isUnopened || key === undefined) return Object.assign(claim, { recordKey: key });
  const { raw, hints } = claim.record;
  const opened = parseReceipt(raw, options, key);
  if (hints) recordOf(opened).hints = hints;
  return opened;
}

function hasStrongerKey({ record, otherIds }: Claim, { publicKey, keys }: VerifyOptions): boolean {
  return !isBlank(publicKey) || keys?.pinnedFor(record.meterId, otherIds) !== undefined;
}

/** The records' hints are complete only when this has run to its end. */
export function* claimsOf(pieces: Iterable<Piece | null>, options: VerifyOptions): Work<Parsed> {
  const keys = new SharedKeys();
  // From the first claim that lacks a key, all wait for the end of the input, so that they stay in order.
  const waiting: { parsed: Parsed; place: Place; seenKeys: readonly unknown[]; key?: unknown }[] = [];
  const invoiced: [MeterRecord, Registers][] = [];
  for (const piece of pieces) {
    if (!piece) {
      yield null;
      continue;
    }
    const { place } = piece;
    const parsed = parsePiece(piece, options);
    if (place.registers) invoiced.push([recordOf(parsed), place.registers]);
    const seenKeys = isClaim(parsed) ? keys.note(parsed, place) : [];
    const isReady = !lacksKey(parsed) || hasStrongerKey(parsed, options);
    if (isReady && waiting.length === 0) {
      // It only tells another signer from a changed record.
      if (lacksKey(parsed)) parsed.recordKey = seenKeys[0];
      yield parsed;
    } else {
      enforceRecordLimit(waiting.push({ parsed, place, seenKeys }));
      yield null;
    }
  }
  for (const [record, { meterStart, meterStop }] of invoiced) {
    const energy = subtractFigures(meterStop ?? undefined, meterStart ?? undefined);
    if (energy) record.hints = { ...invoiceHints(energy), ...record.hints };
  }
  for (const one of waiting) {
    if (lacksKey(one.parsed)) one.key = keys.choose(one.parsed, one.place, one.seenKeys);
    yield null;
  }
  for (const { parsed, place, key } of waiting)
    yield lacksKey(parsed) ? withLateKey(parsed, key ?? keys.expectedKey(parsed, place), options) : parsed;
}
