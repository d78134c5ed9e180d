// What each sender has told its flow. A sender has a row for each record of the charges that it is to send, so what was
// sent follows the records however they are grouped later. The row of a charge's first record holds it.
import { COUNTER_GAP } from '../../billing/counters';
import {
  decideWhatToSend,
  isSendersOwn,
  MAYBE_BILLED,
  REPORTED,
  type Case,
  type SentBill,
  type Sender,
} from '../../billing/sending';
import { groupBy } from '../../core/objects';
import { among } from '../sql/among';
import type { Sql, Value } from '../sql/driver';
import type { JudgedCharge } from './charge-rows';
import { withoutEarlierBills } from './earlier-bills';
import type { KeptStep } from './kept-records';

/** All nodes that name their database send each charge once between them. */
export const SHARED_SENDER = 'shared';

/** Who is to send a record's charge. A migration also says what they have sent of it already. */
export interface Duty {
  step: KeptStep;
  sender: string;
  verdict?: string;
  bills?: SentBill[];
}

interface Row {
  hash: string;
  sender: string;
  /** The sender looks at the charge again when its timeout has passed since then: 0 for at once, null for never. */
  waits_since: number | null;
  verdict: string;
  bills: string;
  /** 0 until the sender has looked at the record's charge. */
  is_seen: number;
}

const TABLE = 'meterproof_sent (hash, sender, waits_since, verdict, bills, is_seen)';
const NO_BILLS = '[]';
const ON_CONFLICT =
  'ON CONFLICT (hash, sender) DO UPDATE SET waits_since = excluded.waits_since, bills = excluded.bills';

export async function addDuties(sql: Sql, duties: readonly Duty[]): Promise<void> {
  const rows = new Map<string, Value[]>();
  for (const { step, sender, verdict = '', bills = [] } of duties.toSorted((one, other) => +!other.bills - +!one.bills))
    rows.set(step.hash + sender, [step.hash, sender, step.isJudged ? 0 : null, verdict, JSON.stringify(bills), 0]);
  await sql.insert(TABLE, [...rows.values()], `${ON_CONFLICT} WHERE excluded.bills <> '${NO_BILLS}'`);
}

/** Has every sender but one look at the charges of these records again. */
export function markDue(sql: Sql, hashes: readonly string[], except = ''): Promise<void> {
  const statement = `UPDATE meterproof_sent SET waits_since = 0 WHERE hash ${among(sql)} AND sender <> ?`;
  return sql.run(statement, JSON.stringify(hashes), except);
}

/** Has the charges judged again, with gaps allowed, that a sender has reported for a gap and that have not timed out. */
export function allowReportedGaps(sql: Sql, { name, deployed, cutoff }: Sender): Promise<void> {
  return sql.run(
    `UPDATE meterproof_charge_records SET allows_gaps = 1, is_judged = 0 WHERE stored_at >= ? AND charge IN (
       SELECT hash FROM meterproof_sent JOIN meterproof_charges ON first_record = hash
       WHERE (verdict = '${COUNTER_GAP}' OR (billable = 0 AND verdict IN ('${REPORTED}', '${MAYBE_BILLED}')))
       AND (sender = ? OR sender NOT ${among(sql)}))`,
    ...[cutoff, name, JSON.stringify(deployed)],
  );
}

/** Some of the charges that a sender has to look at: its own, and those of senders that are no longer deployed. */
export function listDue(sql: Sql, { name, deployed, cutoff }: Sender): Promise<{ charge: string; key: string }[]> {
  return sql.all(
    `SELECT r.charge, r.short_key AS key FROM meterproof_sent s CROSS JOIN meterproof_charge_records r
     WHERE r.hash = s.hash AND s.waits_since <= ? AND (s.sender = ? OR (s.sender NOT ${among(sql)}
       AND NOT EXISTS (SELECT 1 FROM meterproof_sent own WHERE own.hash = s.hash AND own.sender = ?))) LIMIT 200`,
    ...[cutoff, name, JSON.stringify(deployed), name],
  );
}

/**
 * A sender takes over each record from one sender that is gone, and only when it first sees it. So two nodes that are
 * imported again go on from one predecessor each. Where it was given no record, it only stands in for one that is due.
 */
function findInherited(all: readonly Row[], own: readonly Row[], { deployed, cutoff }: Sender): Row[] {
  if (own.some(({ bills }) => bills !== NO_BILLS)) return [];
  const seen = new Set(own.filter((row) => row.is_seen).map(({ hash }) => hash));
  const left = all.filter(({ hash, sender }) => !deployed.includes(sender) && !seen.has(hash));
  const former =
    own.length === 0
      ? left.find((row) => (row.waits_since ?? Infinity) <= cutoff)
      : (left.find(({ bills }) => bills !== NO_BILLS) ?? left[0]);
  return left.filter(({ sender }) => sender === former?.sender);
}

/** The rows that differ from `stored`. */
function listChanges({ group, waits, lastAt, told, bills }: Case<KeptStep>, sender: string, stored: Row[]): Value[][] {
  const byHash = new Map(stored.map((row) => [row.hash, row]));
  return group.steps.flatMap(({ hash }, index) => {
    const row =
      index > 0 ? [null, '', NO_BILLS] : [waits ? lastAt : null, told.find(Boolean) ?? '', JSON.stringify(bills)];
    const old = byHash.get(hash);
    const isSame = old?.is_seen && old.waits_since === row[0] && old.verdict === row[1] && old.bills === row[2];
    return isSame ? [] : [[hash, sender, ...row, 1]];
  });
}

/** Decides what the sender has to send of these charges, and notes it as sent. */
export async function noteSent(sql: Sql, sender: Sender, charges: readonly JudgedCharge[]): Promise<Case<KeptStep>[]> {
  const hashes = JSON.stringify(charges.flatMap(({ group }) => group.steps.map(({ hash }) => hash)));
  const statement = `SELECT * FROM meterproof_sent WHERE hash ${among(sql)} ORDER BY sender`;
  const byHash = groupBy(charges.length > 0 ? await sql.all<Row>(statement, hashes) : [], ({ hash }) => hash);
  const cases = charges.map(({ group, charge }): Case<KeptStep> & Record<'own' | 'inherited', Row[]> => {
    const all = group.steps.flatMap(({ hash }) => byHash.get(hash) ?? []);
    const own = all.filter((row) => row.sender === sender.name);
    const inherited = findInherited(all, own, sender);
    const rows = [...own, ...inherited];
    const bills = rows.flatMap((row) => JSON.parse(row.bills) as SentBill[]);
    const lastAt = group.steps.reduce((last, { storedAt }) => Math.max(last, storedAt), 0);
    return { group, charge, lastAt, bills, told: rows.map(({ verdict }) => verdict), verdicts: [], own, inherited };
  });
  decideWhatToSend(await withoutEarlierBills(sql, cases), sender);
  const inherited = cases.flatMap((one) => one.inherited);
  for (const [former, rows] of groupBy(inherited, (row) => row.sender)) {
    const taken = JSON.stringify(rows.map(({ hash }) => hash));
    await sql.run(`DELETE FROM meterproof_sent WHERE hash ${among(sql)} AND sender = ?`, taken, former);
  }
  const changes = cases.filter(isSendersOwn).flatMap((one) => {
    // A stand-in that has sent nothing leaves the charge to the node that will be given its records.
    const former = one.own.length + one.verdicts.length === 0 ? one.inherited[0]?.sender : undefined;
    return listChanges(one, former ?? sender.name, one.own);
  });
  await sql.insert(TABLE, changes, `${ON_CONFLICT}, verdict = excluded.verdict, is_seen = 1`);
  return cases;
}
