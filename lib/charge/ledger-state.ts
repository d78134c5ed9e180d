// A ledger as plain JSON. Open records are stored as evidence, and verified again when they are loaded.
import type { BsmDetails } from '../bsm/snapshot';
import { SetupError } from '../core/findings';
import { isArray, isObject } from '../core/objects';
import type { Charge } from './judge';
import type { HeldStep, Ledger } from './ledger';

const VERSION = 1;

function stored({ record: { format, raw, signature, hints, details }, since, isReported }: HeldStep): object {
  const ocmf = format === 'bsm' ? (details as BsmDetails).ocmf : undefined;
  return {
    since,
    isReported,
    record: { format, raw, signature: { publicKey: signature?.publicKey }, hints, details: { ocmf } },
  };
}

export function saveLedger({ open, finished }: Ledger): object {
  return {
    version: VERSION,
    open: [...open.values()].map(({ steps, barriers }) => ({
      barriers: [...barriers],
      records: [...steps.values()].map(stored),
    })),
    finished: [...finished.keys()],
  };
}

const listOf = (value: unknown): unknown[] => (isArray(value) ? value : []);

/** Yields, for each stored record, the charges that no longer hold: because a key was changed meanwhile, for instance. */
export function* loadLedger(ledger: Ledger, state: unknown): Generator<Charge | null, void> {
  if (state === undefined || state === null) return;
  if (!isObject(state) || state.version !== VERSION) {
    throw new SetupError('state-unreadable', 'The stored open charges are of a newer version. Update Meterproof.');
  }
  for (const mark of listOf(state.finished)) ledger.finished.set(String(mark), true);
  for (const { records, barriers } of listOf(state.open).filter(isObject)) {
    for (const { record, since, isReported } of listOf(records).filter(isObject)) {
      const held = { since: Number(since), isReported: isReported === true, barriers: listOf(barriers).map(Number) };
      yield* ledger.add(record, undefined, held) ?? [];
      yield null;
    }
  }
}
