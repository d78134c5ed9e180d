// From unwrapped pieces to claims: the one detection of the format, and then what the wrappers said about each.
import { enforceLimit } from '../core/limits';
import { comparableMeterId } from '../core/meter-id';
import { isBlank } from '../core/objects';
import type { MeterRecord } from '../core/record';
import type { Work } from '../core/turns';
import { isClaim, recordOf, type Claim, type Parsed } from '../trust/claim';
import { offeredKey, type VerifyOptions } from '../trust/key-choice';
import { parseReceipt, refusedReceipt } from './formats';
import { invoiceOfRegisters } from './wrappers/invoice';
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

/** A key may stand on one value of a transaction only. It holds for that transaction and meter, not for the file. */
class SharedKeys {
  private readonly byTransaction = new Map<string, unknown>();

  /** Notes the claim's key, or gives it the one noted last. False if it has none yet. */
  share(claim: Claim, { hints }: Place): boolean {
    const id = hints?.transactionId === undefined ? undefined : `${claim.record.meterId ?? ''}\n${hints.transactionId}`;
    if (id !== undefined) {
      if (isBlank(claim.recordKey)) claim.recordKey = this.byTransaction.get(id);
      else this.byTransaction.set(id, claim.recordKey);
    }
    return !isBlank(claim.recordKey);
  }

  /** Once the whole input is known. */
  settle(claim: Claim, place: Place): void {
    if (this.share(claim, place)) return;
    const { notes, spareKeys = [] } = place;
    const fits = (publicKey: Buffer): boolean =>
      offeredKey(claim, { publicKey }).candidates.some((key) => claim.seal.holds(key));
    claim.recordKey =
      notes.announcedKeys?.get(comparableMeterId(claim.record.meterId ?? '')) ??
      (spareKeys.length === 1 ? spareKeys[0] : spareKeys.find(fits));
  }
}

function hasStrongerKey({ record, otherIds }: Claim, { publicKey, keys }: VerifyOptions): boolean {
  return !isBlank(publicKey) || keys?.pinnedFor(record.meterId, otherIds) !== undefined;
}

/** The records' hints are complete only when this has run to its end. */
export function* claimsOf(pieces: Iterable<Piece | null>, options: VerifyOptions): Work<Parsed> {
  const keys = new SharedKeys();
  // From the first claim that lacks a key, all wait for the end of the input, so that they stay in order.
  const waiting: [Parsed, Place][] = [];
  const invoiced: [MeterRecord, Registers][] = [];
  for (const piece of pieces) {
    if (!piece) {
      yield null;
      continue;
    }
    const [parsed, { place }] = [parsePiece(piece, options), piece];
    if (place.registers) invoiced.push([recordOf(parsed), place.registers]);
    const isReady = !isClaim(parsed) || keys.share(parsed, place) || hasStrongerKey(parsed, options);
    if (isReady && waiting.length === 0) yield parsed;
    else {
      enforceLimit('documentRecords', waiting.push([parsed, place]));
      yield null;
    }
  }
  for (const [record, registers] of invoiced) {
    const invoice = invoiceOfRegisters(registers);
    if (invoice) record.hints = { ...invoice, ...record.hints };
  }
  for (const [parsed, place] of waiting) {
    if (isClaim(parsed)) keys.settle(parsed, place);
    yield parsed;
  }
}
