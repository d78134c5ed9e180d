// Takes over the ledger that format version 1 kept in a node's context.
import { timesOf, type Bill } from '../../../billing/bills';
import { REPORTED } from '../../../billing/one-at-a-time';
import { instantOf, isAuthentic } from '../../../billing/step';
import { SetupError } from '../../../core/findings';
import { isArray, isObject } from '../../../core/objects';
import { Turns } from '../../../core/turns';
import { addBills } from '../../charges/bill-table';
import { evidenceOf, stepFromEvidence } from '../../charges/evidence';
import { SqlBook, TO_REVIEW } from '../../charges/sql-book';
import { markOf } from '../../sql/marks';
import { readState, writeState } from '../../state/named-values';
import type { Sql } from '../../sql/driver';

const listOf = (value: unknown): unknown[] => (isArray(value) ? value : []);
const timeIn = (value: unknown): number | null => instantOf(typeof value === 'string' ? value : null);

/** It kept the stretch of the counter that a charge covered, and no register. */
function billsIn(spans: unknown): Bill[] {
  return listOf(spans)
    .filter(isArray)
    .flatMap(([meter, own]) =>
      listOf(own)
        .filter(isObject)
        .map((span) => ({
          id: markOf(JSON.stringify([meter, span])),
          meter: String(meter),
          times: timesOf(timeIn(span.begin), timeIn(span.end)),
          registers: [],
          counters: [Number(span.from), Number(span.to)],
        })),
    );
}

/** Holds a stored record until a sweep has judged it under the node's own keys. Forged evidence is left out. */
export function heldForReview(
  book: SqlBook,
  stored: unknown,
  since: number,
  isReported: boolean,
): Parameters<SqlBook['put']>[0] {
  const step = stepFromEvidence(stored, { minProof: 'none' });
  if (!isAuthentic(step)) return [];
  const entry = book.entryFor(step, { since, verdict: isReported ? REPORTED : null, company: TO_REVIEW });
  return [{ entry, evidence: evidenceOf(step.record) }];
}

export async function takeOverLedger(sql: Sql, ledger: string, source: string, state: unknown): Promise<void> {
  if (!isObject(state) || state.version !== 1) {
    throw new SetupError('state-unreadable', "The charges in the node's context are damaged or of an unknown version.");
  }
  const [note, digest] = [`taken over: ledger ${ledger} ${source}`, markOf(JSON.stringify(state))];
  await sql.lock([note]);
  if ((await readState(sql, note)) === digest) return;
  const [book, turns] = [new SqlBook(sql, ledger), new Turns()];
  await book.putFinished([...new Set(listOf(state.finished).map(String))]);
  await addBills(sql, ledger, billsIn(state.spans));
  for (const { record, since, isReported } of listOf(state.open).filter(isObject)) {
    await book.put(heldForReview(book, record, Number(since) || Date.now(), isReported === true));
    if (turns.isDue) await turns.pass();
  }
  await writeState(sql, note, digest);
}
