// Takes over the ledger that format version 1 kept in a node's context.
import { parseTimes, type Bill } from '../../../billing/bills';
import { MAYBE_BILLED } from '../../../billing/sending';
import type { Calendar } from '../../../core/calendar';
import { SetupError } from '../../../core/findings';
import { isArray, isObject } from '../../../core/objects';
import { Turns } from '../../../core/turns';
import type { Incoming } from '../../charges/incoming';
import type { Sql } from '../../sql/driver';
import { shortHash } from '../../sql/ids';
import { readState, writeState } from '../../state/named-values';
import { addEarlierBills, judgeAll, keepForLater, readEvidence } from '../former-charges';

const asList = (value: unknown): unknown[] => (isArray(value) ? value : []);
const asTime = (value: unknown): string | null => (typeof value === 'string' ? value : null);

/** It kept the stretch of the counter that a charge covered, and no register. */
function readBills(spans: unknown): Bill[] {
  return asList(spans)
    .filter(isArray)
    .flatMap(([meter, own]) =>
      asList(own)
        .filter(isObject)
        .map((span) => ({
          id: shortHash(JSON.stringify([meter, span])),
          meter: String(meter),
          times: parseTimes(asTime(span.begin), asTime(span.end)),
          registers: [],
          counters: [Number(span.from), Number(span.to)],
        })),
    );
}

/** `source` names the context. The same state is taken over once, whichever sender asks. */
export async function takeOverLedger(
  sql: Sql,
  sender: string,
  source: string,
  state: unknown,
  calendar: Calendar,
): Promise<void> {
  if (!isObject(state) || state.version !== 1) {
    throw new SetupError('state-unreadable', "The charges in the node's context are damaged or of an unknown version.");
  }
  const digest = shortHash(JSON.stringify(state));
  const notes = [`taken over: ledger shared ${source}`, `taken over: ledger node ${source} ${source}`] as const;
  await sql.lock(notes);
  for (const note of notes) if ((await readState(sql, note)) === digest) return;
  await addEarlierBills(sql, [
    ...asList(state.finished).map((hash) => ({ hash: String(hash) })),
    ...readBills(state.spans).map((bill) => ({ hash: shortHash(bill.id), bill })),
  ]);
  const open: Incoming[] = [];
  const turns = new Turns();
  for (const { record, since, isReported } of asList(state.open).filter(isObject)) {
    // It did not note it when allowGaps cured a charge that it had reported.
    open.push(
      ...readEvidence(record, sender, Number(since) || Date.now(), isReported === true ? MAYBE_BILLED : undefined),
    );
    if (turns.isDue) await turns.pass();
  }
  await keepForLater(sql, open, calendar);
  await judgeAll(sql, calendar);
  await writeState(sql, notes[0], digest);
}
