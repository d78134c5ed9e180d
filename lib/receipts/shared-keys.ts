// Keys for the records that came without one of their own, from elsewhere in the same input.
import { comparableMeterId } from '../core/meter-id';
import { isBlank } from '../core/objects';
import type { Claim } from '../trust/claim';
import { offeredKey } from '../trust/key-choice';
import type { Wrapping } from './wrappers/part';

/** Ids recur, between stations and between the files of an archive, so a transaction may have seen several keys. */
const MOST_KEYS_OF_ONE_ID = 4;
/** Each trial is a verification, and nothing says whose a stray key is. */
const MOST_STRAY_TRIALS = 50_000;

function fits(claim: Claim, publicKey: unknown): boolean {
  return offeredKey(claim, { publicKey }).candidates.some((key) => claim.verifier.holds(key));
}

export class SharedKeys {
  private readonly byTransaction = new Map<string, readonly unknown[]>();
  private readonly strayKeyByMeter = new Map<string | null, unknown>();
  private readonly meters = new Set<string | null>();
  private strayTrials = 0;

  /**
   * Notes the claim's key, and gives those seen in its transaction so far, the latest first. A key may stand on one value
   * of a transaction only. It holds for that transaction and meter, not for the file.
   */
  note({ record, recordKey }: Claim, { hints }: Wrapping): readonly unknown[] {
    if (this.meters.size < 2) this.meters.add(record.meterId);
    if (hints?.transactionId === undefined) return [];
    const id = `${record.meterId ?? ''}\n${hints.transactionId}`;
    const seen = this.byTransaction.get(id) ?? [];
    if (!isBlank(recordKey) && !seen.includes(recordKey))
      this.byTransaction.set(id, [recordKey, ...seen].slice(0, MOST_KEYS_OF_ONE_ID));
    return seen;
  }

  /** For a claim without a key, once the whole input is known. Of several, the signature tells which is meant. */
  choose(claim: Claim, wrapping: Wrapping, seenBefore: readonly unknown[]): unknown {
    const { announcedKeys, strayKeys } = wrapping.state;
    const announced = announcedKeys?.get(comparableMeterId(claim.record.meterId ?? ''));
    const own = [...seenBefore, ...this.note(claim, wrapping), ...(announced === undefined ? [] : [announced])];
    const keys = [...new Set([...own, ...(wrapping.archiveKeys ?? [])])];
    const onlyKey = keys.length === 1 ? keys[0] : undefined;
    if (onlyKey !== undefined && !strayKeys) return onlyKey;
    return keys.find((key) => fits(claim, key)) ?? this.findStrayKey(claim, strayKeys ?? []) ?? onlyKey ?? own[0];
  }

  /** Once `choose` has run for all claims: the key that a record should have fitted, so that it is not said to lack one. */
  expectedKey({ record }: Claim, { state }: Wrapping): unknown {
    const [first] = this.meters.size === 1 ? (state.strayKeys ?? []) : [];
    return this.strayKeyByMeter.get(record.meterId) ?? first;
  }

  private findStrayKey(claim: Claim, strayKeys: Iterable<string>): unknown {
    const { meterId } = claim.record;
    const known = this.strayKeyByMeter.get(meterId);
    if (known !== undefined && fits(claim, known)) return known;
    for (const key of strayKeys) {
      if (key === known || ++this.strayTrials > MOST_STRAY_TRIALS || !fits(claim, key)) continue;
      this.strayKeyByMeter.set(meterId, key);
      return key;
    }
    return undefined;
  }
}
