// A ledger as plain JSON. Open records are stored as evidence, and verified again when they are loaded.

import { SetupError } from '../core/findings';
import { isArray, isObject } from '../core/objects';
import type { Work } from '../core/turns';
import type { Charge } from './judge';
import type { HeldStep, Ledger } from './ledger';
import type { Span } from './spans';

const VERSION = 1;

function stored({ record: { format, raw, signature, hints, details }, since, isReported }: HeldStep): object {
  const ocmf = format === 'bsm' && 'ocmf' in details ? details.ocmf : undefined;
  return {
    since,
    isReported,
    record: { format, raw, signature: { publicKey: signature?.publicKey }, hints, details: { ocmf } },
  };
}

export function saveLedger({ open, finished, spans }: Ledger): object {
  return {
    version: VERSION,
    open: [...open.values()].flatMap((series) => [...series.values()].map(stored)),
    finished: [...finished.keys()],
    spans: [...spans.byMeter].map(([meter, own]) => [meter, [...own]]),
  };
}

const listOf = (value: unknown): unknown[] => (isArray(value) ? value : []);

/** Gives the charges whose verdict the present keys and settings change. */
export function* loadLedger(ledger: Ledger, state: unknown): Work<Charge> {
  if (state === undefined || state === null) return;
  if (!isObject(state) || state.version !== VERSION) {
    throw new SetupError('state-unreadable', 'The stored open charges are of a newer version. Update Meterproof.');
  }
  for (const mark of listOf(state.finished)) ledger.finished.set(String(mark), true);
  for (const [meter, own] of listOf(state.spans).filter(isArray))
    ledger.spans.byMeter.set(String(meter), [...listOf(own)] as Span[]);
  for (const { record, since, isReported } of listOf(state.open).filter(isObject)) {
    yield ledger.restore(record, { since: Number(since), isReported: isReported === true });
  }
  for (const [key, series] of [...ledger.open]) yield* [...ledger.reconsider(key, series), null];
}
