// The facts from which charges follow: each record that a meter signed, once, with all that its wrappers claimed.
import { mergeCopy } from '../../billing/grouping';
import { seriesKey, shortKey, createStep, type Step } from '../../billing/step';
import type { MeterRecord } from '../../core/record';
import { Turns } from '../../core/turns';
import { among } from '../sql/among';
import { inChunks, type Sql } from '../sql/driver';
import { shortHash, hashRecord } from '../sql/ids';

/** What the tables say of a record besides its content. */
interface Standing {
  /** It came by itself, as records do while a charge runs, and not in a file. */
  isLive: number;
  storedAt: number;
  /** Names the row of its charge. Null until it is first judged. */
  charge: string | null;
  /** 0 while the list does not yet reflect it. */
  isJudged: number;
  /** From that row. */
  digest: string | null;
  wasBillable: number | null;
}

export type KeptStep = Step & Standing & { hash: string; seriesHash: string; text: string };

const COLUMNS = ['short_key', 'series', 'charge', 'is_judged', 'is_live', 'allows_gaps', 'stored_at', 'record'];
const REPLACE = `ON CONFLICT (hash) DO UPDATE SET ${COLUMNS.map((name) => `${name} = excluded.${name}`).join()}`;

export function createKeptStep(
  record: MeterRecord,
  allowsGaps: boolean,
  standing: Partial<Standing>,
  text = JSON.stringify(record),
): KeptStep {
  const {
    isLive = 0,
    storedAt = Date.now(),
    charge = null,
    isJudged = 0,
    digest = null,
    wasBillable = null,
  } = standing;
  const step = createStep(record, 0);
  const names = { hash: hashRecord(record), seriesHash: shortHash(seriesKey(step)), text };
  return Object.assign(step, names, { allowsGaps, isLive, storedAt, charge, isJudged, digest, wasBillable });
}

/** By `series`, it gives only those that are still to be judged. */
export async function loadSteps(sql: Sql, by: 'hash' | 'charge' | 'series', values: string[]): Promise<KeptStep[]> {
  const steps: KeptStep[] = [];
  const turns = new Turns();
  for (const chunk of inChunks([...new Set(values)], 500)) {
    const rows = await sql.all<Standing & { record: string; allows_gaps: number }>(
      `SELECT r.record, r.allows_gaps, r.charge, r.is_judged AS "isJudged", r.is_live AS "isLive", r.stored_at AS "storedAt",
         c.digest, c.billable AS "wasBillable"
       FROM meterproof_charge_records r LEFT JOIN meterproof_charges c ON c.first_record = r.charge
       WHERE r.${by} ${among(sql)} ${by === 'series' ? 'AND r.is_judged = 0' : ''}`,
      JSON.stringify(chunk),
    );
    for (const row of rows) {
      steps.push(createKeptStep(JSON.parse(row.record) as MeterRecord, row.allows_gaps === 1, row, row.record));
      if (turns.isDue) await turns.pass();
    }
  }
  return steps;
}

/** What is known of each record with these copies of it, by hash. Only one that brings news is to be judged. */
export async function mergeWithKept(sql: Sql, copies: readonly KeptStep[]): Promise<Map<string, KeptStep>> {
  const hashes = copies.map(({ hash }) => hash);
  const steps = new Map((await loadSteps(sql, 'hash', hashes)).map((step) => [step.hash, step]));
  for (const copy of copies) {
    const known = steps.get(copy.hash);
    const { record, allowsGaps = false } = known ? mergeCopy(known, copy, !known.wasBillable) : copy;
    if (!known) steps.set(copy.hash, copy);
    else if (allowsGaps !== known.allowsGaps || JSON.stringify(record) !== known.text)
      steps.set(copy.hash, createKeptStep(record, allowsGaps, { ...known, isJudged: 0 }));
  }
  return steps;
}

/** Those that have a name in `charges` were judged, and are now part of that charge. */
export function saveSteps(sql: Sql, steps: Iterable<KeptStep>, charges: ReadonlyMap<KeptStep, string>): Promise<void> {
  const rows = [...steps].map((step) => [
    ...[step.hash, shortKey(step.record), step.seriesHash, charges.get(step) ?? step.charge, Number(charges.has(step))],
    ...[step.isLive, Number(step.allowsGaps), step.storedAt, step.text],
  ]);
  return sql.insert(`meterproof_charge_records (hash, ${COLUMNS.join()})`, rows, REPLACE);
}

/** Some of the series that have had a record to be judged since before a time, each with its key. */
export function listUnjudged(sql: Sql, before = Number.MAX_SAFE_INTEGER): Promise<{ series: string; key: string }[]> {
  const source = 'meterproof_charge_records WHERE is_judged = 0 AND stored_at < ?';
  return sql.all(`SELECT DISTINCT series, short_key AS key FROM ${source} ORDER BY series LIMIT 20`, before);
}
