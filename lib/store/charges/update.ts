// The one piece of code that writes the list of charges, whichever way their records come.
import { shortKey } from '../../billing/step';
import type { Calendar } from '../../core/calendar';
import type { Sql } from '../sql/driver';
import { replaceRows, type JudgedCharge } from './charge-rows';
import { deriveCharges } from './derive';
import { listUnjudged, mergeWithKept, saveSteps, type KeptStep } from './kept-records';
import { addDuties, markDue, type Duty } from './sent';

export type Arrival = Pick<Duty, 'step'> & Partial<Duty>;

export interface Update {
  calendar: Calendar;
  arrivals?: readonly Arrival[];
  /** Series whose records were put off, and charges to look at again, each with its key. */
  again?: readonly { key: string; series?: string; charge?: string }[];
  /** Names the series in which records are only stored for now. */
  putOff?: (steps: readonly KeptStep[]) => ReadonlySet<string>;
  /** The sender that goes on to look at the result. All others are told to. */
  sender?: string;
}

/** Gives the charges that were judged. */
export async function updateCharges(sql: Sql, update: Update): Promise<JudgedCharge[]> {
  const { arrivals = [], again = [] } = update;
  // By key, since a gateway's meters share a counter; by its last digits, since PostgreSQL has room for few locks.
  const keys = [...arrivals.map(({ step }) => shortKey(step.record)), ...again.map(({ key }) => key)];
  await sql.lock(keys.map((key) => `key ${key.slice(-3)}`));
  const copies = arrivals.map(({ step }) => step);
  const steps = await mergeWithKept(sql, copies);
  const later = update.putOff?.([...steps.values()]);
  const now = [...steps.values()].filter(({ seriesHash }) => !later?.has(seriesHash));
  const judged = await deriveCharges(sql, now, again, update.calendar);
  const changed = judged.filter(({ isChanged }) => isChanged);
  await replaceRows(sql, changed);
  const news = [...steps.values()].filter(({ isJudged }) => !isJudged);
  const names = new Map<KeptStep, string>();
  for (const { name, group } of changed)
    for (const step of group.steps) if (!step.isJudged || step.charge !== name) names.set(step, name);
  await saveSteps(sql, new Set([...news, ...names.keys()]), names);
  const duties = arrivals.flatMap(({ step, sender, ...sent }) =>
    sender === undefined ? [] : { ...sent, sender, step: steps.get(step.hash) ?? step },
  );
  await addDuties(sql, duties);
  const hashes = changed.flatMap(({ group }) => group.steps.map(({ hash }) => hash));
  if (hashes.length > 0) await markDue(sql, hashes, update.sender);
  return judged;
}

/** Judges some of the records that were put off before a time. False if there were none. */
export async function judgePutOff(sql: Sql, calendar: Calendar, before?: number): Promise<boolean> {
  const again = await listUnjudged(sql, before);
  if (again.length > 0) await updateCharges(sql, { calendar, again });
  return again.length > 0;
}
