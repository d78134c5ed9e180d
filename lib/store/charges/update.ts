// The one piece of code that writes the list of charges, whichever way their records come.
import { shortKey } from '../../billing/step';
import type { Calendar } from '../../core/calendar';
import type { Sql } from '../sql/driver';
import { replaceRows } from './charge-rows';
import { deriveCharges, formerName, type Derived } from './derive';
import { listUnjudged, mergeWithKept, saveSteps, type KeptStep } from './kept-records';
import { SentRows, type SentRow } from './sent';

export interface Arrival {
  step: KeptStep;
  /** Who is to send its charge, and what they have sent of it already. */
  sent?: Pick<SentRow, 'sender'> & Partial<Pick<SentRow, 'bills' | 'verdict' | 'isUnsure'>>;
}

export interface Update {
  calendar: Calendar;
  arrivals?: readonly Arrival[];
  /** Series whose records were put off, and charges to look at again, each with its key. */
  series?: readonly { series: string; key: string }[];
  charges?: readonly { charge: string; key: string }[];
  /** Given the records that bring news, names the series in which they are only stored for now. */
  putOff?: (news: readonly KeptStep[]) => ReadonlySet<string>;
  /** Runs before anything is written, and may change what was sent. */
  review?: (derived: Derived, sent: SentRows, news: readonly KeptStep[]) => Promise<void>;
}

export async function updateCharges(
  sql: Sql,
  { calendar, arrivals = [], series = [], charges = [], putOff, review }: Update,
): Promise<void> {
  // By key, since a gateway's meters share a counter.
  const keys = [...arrivals.map(({ step }) => shortKey(step.record)), ...[...series, ...charges].map(({ key }) => key)];
  await sql.lock(keys.map((key) => `key ${key}`));
  const steps = await mergeWithKept(
    sql,
    arrivals.map(({ step }) => step),
  );
  const news = [...steps.values()].filter(({ isJudged }) => !isJudged);
  const later = putOff?.(news);
  const named = charges.map(({ charge }) => charge);
  const sentRows = new SentRows(sql);
  // A record that was put off has its sender's row under its own name.
  const wasStored = (step: KeptStep): boolean => step.isStored === true;
  await sentRows.load([...steps.values()].filter(wasStored).map(formerName));
  for (const {
    step: { hash },
    sent,
  } of arrivals) {
    const step = steps.get(hash) as KeptStep;
    const charge = formerName(step);
    if (!sent || (!sent.bills && sentRows.list(charge).some(({ sender }) => sender === sent.sender))) continue;
    sentRows.add({ ...sent, charge, key: shortKey(step.record), waitsSince: step.isJudged ? 0 : null });
    if (step.isJudged) named.push(charge);
  }
  const now = news.filter(({ seriesHash }) => !later?.has(seriesHash));
  const derived = await deriveCharges(
    sql,
    now,
    series.map((one) => one.series),
    named,
    calendar,
  );
  const { changed, unchanged } = derived;
  const moved = changed.flatMap(({ group }) => group.steps);
  await sentRows.load([...moved.filter(wasStored).map(formerName), ...unchanged.map(({ name }) => name)]);
  sentRows.handOn(changed);
  await review?.(derived, sentRows, news);
  await replaceRows(sql, [...new Set(moved.flatMap(({ charge }) => charge ?? []))], changed);
  const unsaved = new Map(news.map((step) => [step.hash, step]));
  for (const { name, group } of changed) {
    for (const step of group.steps)
      if (!step.isJudged || step.charge !== name) unsaved.set(step.hash, { ...step, charge: name, isJudged: true });
  }
  await saveSteps(sql, unsaved.values());
  await sentRows.save();
}

/** Judges some of the records that were put off before a time. False if there were none. */
export async function judgePutOff(sql: Sql, calendar: Calendar, before?: number): Promise<boolean> {
  const series = await listUnjudged(sql, before);
  if (series.length > 0) await updateCharges(sql, { calendar, series });
  return series.length > 0;
}
