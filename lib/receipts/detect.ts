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

/** Ids recur, between stations and between the files of an archive, so a transaction may have seen several keys. */
const MOST_KEYS_OF_ONE_ID = 4;

/** A key may stand on one value of a transaction only. It holds for that transaction and meter, not for the file. */
class SharedKeys {
  private readonly byTransaction = new Map<string, readonly unknown[]>();

  /** Notes the claim's key, and gives those seen in its transaction so far, the latest first. */
  note({ record, recordKey }: Claim, { hints }: Place): readonly unknown[] {
    if (hints?.transactionId === undefined) return [];
    const id = `${record.meterId ?? ''}\n${hints.transactionId}`;
    const seen = this.byTransaction.get(id) ?? [];
    if (!isBlank(recordKey) && !seen.includes(recordKey))
      this.byTransaction.set(id, [recordKey, ...seen].slice(0, MOST_KEYS_OF_ONE_ID));
    return seen;
  }

  /** For a claim without a key, once the whole input is known. Of several, the signature tells which is meant. */
  choose(claim: Claim, place: Place, seenBefore: readonly unknown[]): unknown {
    const announced = place.notes.announcedKeys?.get(comparableMeterId(claim.record.meterId ?? ''));
    const own = [...seenBefore, ...this.note(claim, place), ...(announced === undefined ? [] : [announced])];
    const keys = [...new Set([...own, ...(place.spareKeys ?? [])])];
    const fits = (publicKey: unknown): boolean =>
      offeredKey(claim, { publicKey }).candidates.some((key) => claim.seal.holds(key));
    return keys.length === 1 ? keys[0] : (keys.find(fits) ?? own[0]);
  }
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
  const waiting: [Parsed, Place, seenKeys: readonly unknown[]][] = [];
  const invoiced: [MeterRecord, Registers][] = [];
  for (const piece of pieces) {
    if (!piece) {
      yield null;
      continue;
    }
    const [parsed, { place }] = [parsePiece(piece, options), piece];
    if (place.registers) invoiced.push([recordOf(parsed), place.registers]);
    const seenKeys = isClaim(parsed) ? keys.note(parsed, place) : [];
    const isReady = !lacksKey(parsed) || hasStrongerKey(parsed, options);
    if (isReady && waiting.length === 0) {
      // It only tells another signer from a changed record.
      if (lacksKey(parsed)) parsed.recordKey = seenKeys[0];
      yield parsed;
    } else {
      enforceLimit('documentRecords', waiting.push([parsed, place, seenKeys]));
      yield null;
    }
  }
  for (const [record, registers] of invoiced) {
    const invoice = invoiceOfRegisters(registers);
    if (invoice) record.hints = { ...invoice, ...record.hints };
  }
  for (const [parsed, place, seenKeys] of waiting)
    yield lacksKey(parsed) ? withLateKey(parsed, keys.choose(parsed, place, seenKeys), options) : parsed;
}
