// The facts from which charges follow: each record that a meter signed, once, with all that its wrappers claimed.
import { isDeepStrictEqual } from 'node:util';
import { mergeCopy } from '../../billing/grouping';
import { seriesKey, shortKey, stepOf, type Step } from '../../billing/step';
import type { MeterRecord } from '../../core/record';
import { Turns } from '../../core/turns';
import { chunksOf, type Sql } from '../sql/driver';
import { markOf, recordMark } from '../sql/marks';

export interface KeptStep extends Step {
  hash: string;
  seriesHash: string;
  /** It came by itself, as records do while a charge runs, and not in a file. */
  isLive: boolean;
  storedAt: number;
  isStored?: boolean;
  /** Names the row of its charge. Null until it is first judged. */
  charge: string | null;
  /** False while the list does not yet reflect it. */
  isJudged: boolean;
  /** What that row says. */
  listed?: { digest: string; billable: boolean };
}

interface Row {
  record: string;
  charge: string | null;
  is_judged: number;
  is_live: number;
  allows_gaps: number;
  stored_at: number;
  digest: string | null;
  billable: number | null;
}

const COLUMNS = ['short_key', 'series', 'charge', 'is_judged', 'is_live', 'allows_gaps', 'stored_at', 'record'];
const REPLACE = `ON CONFLICT (hash) DO UPDATE SET ${COLUMNS.map((name) => `${name} = excluded.${name}`).join()}`;

export function createKeptStep(
  record: MeterRecord,
  allowsGaps: boolean,
  isLive: boolean,
  storedAt = Date.now(),
): KeptStep {
  const step = stepOf(record, 0);
  const names = { hash: recordMark(record), seriesHash: markOf(seriesKey(step)) };
  return Object.assign(step, names, { allowsGaps, isLive, storedAt, charge: null, isJudged: false });
}

/** By `series`, it gives only those that are still to be judged. */
export async function loadSteps(
  sql: Sql,
  column: 'hash' | 'charge' | 'series',
  values: Iterable<string>,
): Promise<KeptStep[]> {
  const steps: KeptStep[] = [];
  const turns = new Turns();
  for (const chunk of chunksOf([...new Set(values)], 500)) {
    const rows = await sql.all<Row>(
      `SELECT r.record, r.charge, r.is_judged, r.is_live, r.allows_gaps, r.stored_at, c.digest, c.billable
       FROM meterproof_charge_records r LEFT JOIN meterproof_charges c ON c.first_record = r.charge
       WHERE r.${column} IN (SELECT value FROM ${sql.dialect.texts}) ${column === 'series' ? 'AND r.is_judged = 0' : ''}`,
      JSON.stringify(chunk),
    );
    for (const { record, charge, digest, ...row } of rows) {
      const step = createKeptStep(
        JSON.parse(record) as MeterRecord,
        row.allows_gaps === 1,
        row.is_live === 1,
        row.stored_at,
      );
      const listed = digest === null ? undefined : { digest, billable: row.billable === 1 };
      steps.push(Object.assign(step, { charge, isJudged: row.is_judged === 1, listed, isStored: true }));
      if (turns.isDue) await turns.pass();
    }
  }
  return steps;
}

/** What is known of each record with these copies of it, by hash. Only one that brings news is to be judged. */
export async function mergeWithKept(sql: Sql, copies: readonly KeptStep[]): Promise<Map<string, KeptStep>> {
  const kept = await loadSteps(
    sql,
    'hash',
    copies.map(({ hash }) => hash),
  );
  const steps = new Map(kept.map((step) => [step.hash, step]));
  for (const copy of copies) {
    const known = steps.get(copy.hash);
    const { record, allowsGaps = false } = known ? mergeCopy(known, copy, !known.listed?.billable) : copy;
    if (!known) steps.set(copy.hash, { ...copy });
    else if (allowsGaps !== known.allowsGaps || !isDeepStrictEqual(record, known.record)) {
      const { isLive, storedAt, charge, listed, isStored } = known;
      steps.set(
        copy.hash,
        Object.assign(createKeptStep(record, allowsGaps, isLive, storedAt), { charge, listed, isStored }),
      );
    }
  }
  return steps;
}

export function saveSteps(sql: Sql, steps: Iterable<KeptStep>): Promise<void> {
  const rows = [...steps].map(({ hash, seriesHash, charge, isJudged, isLive, allowsGaps, storedAt, record }) => [
    ...[hash, shortKey(record), seriesHash, charge],
    ...[Number(isJudged), Number(isLive), Number(allowsGaps), storedAt, JSON.stringify(record)],
  ]);
  return sql.insert(`meterproof_charge_records (hash, ${COLUMNS.join()})`, rows, REPLACE);
}

/** Some of the series that have had a record to be judged since before a time, each with its key. */
export function listUnjudged(sql: Sql, before = Number.MAX_SAFE_INTEGER): Promise<{ series: string; key: string }[]> {
  const source = 'meterproof_charge_records WHERE is_judged = 0 AND stored_at < ?';
  return sql.all(`SELECT DISTINCT series, short_key AS key FROM ${source} ORDER BY series LIMIT 20`, before);
}
