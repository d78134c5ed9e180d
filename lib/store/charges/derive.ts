// Applies the billing rule to new records and to the stored charges around them. It reads further until the charges at
// the edge of what it has read stay as they are; then the result is that of the rule over all records.
import { judgeGroups } from '../../billing/rule';
import { splitIntoCharges, type Group } from '../../billing/sequence';
import { hasEnd } from '../../billing/step';
import type { Calendar } from '../../core/calendar';
import { groupBy } from '../../core/objects';
import { HOUR_MS } from '../../core/time';
import { Turns, type Work } from '../../core/turns';
import type { Sql } from '../sql/driver';
import { createRow, type JudgedCharge } from './charge-rows';
import { loadSteps, type KeptStep } from './kept-records';
import { findNearby } from './nearby';

type KeptGroup = Group<KeptStep>;

export interface Derived {
  /** The charges that differ from the list. */
  changed: JudgedCharge[];
  /** Those that were judged again, to the same end. */
  unchanged: JudgedCharge[];
  /** The most records in a charge that had to be read, by series. */
  longest: Map<string, number>;
}

/** Names what a record has been part of so far: its charge, or else itself. */
export const formerName = ({ charge, hash }: KeptStep): string => charge ?? hash;

async function finish<Result>(work: Work<never, Result>, turns: Turns): Promise<Result> {
  for (;;) {
    const { done, value } = work.next();
    if (done) return value;
    if (turns.isDue) await turns.pass();
  }
}

/** Whether no record can be missing between these, so that one look around all of them will do. */
function isCompact(steps: readonly KeptStep[]): boolean {
  const [{ counter, time }] = steps as [KeptStep];
  return steps.every(
    (step, index) =>
      step.counter === (counter ?? NaN) + index && Math.abs((step.time ?? 0) - (time ?? 0)) < 12 * HOUR_MS,
  );
}

/** A charge is over once the next begins, and a begin of 0 is weighed against the charge before. */
const dependentNeighbours = ({ previous, next }: KeptGroup): KeptGroup[] => [
  ...(previous && !hasEnd(previous.steps) ? [previous] : []),
  ...(next?.begin?.points.some(({ wh }) => Number(wh) === 0) ? [next] : []),
];

/** `arrived` take the place of their stored copies. The charges `named` are judged even if nothing has changed. */
export async function deriveCharges(
  sql: Sql,
  arrived: readonly KeptStep[],
  series: readonly string[],
  named: readonly string[],
  calendar: Calendar,
): Promise<Derived> {
  const steps = new Map(arrived.map((step) => [step.hash, step]));
  const loaded = new Set<string>();
  const searched = new Set<string>();
  const concerned = new Set(named);
  const revised = new Set<string | undefined>();
  const turns = new Turns();
  const take = (found: readonly KeptStep[]): void => {
    for (const step of found) if (!steps.has(step.hash)) steps.set(step.hash, step);
  };
  async function load(names: readonly string[]): Promise<void> {
    take(
      await loadSteps(
        sql,
        'charge',
        names.filter((name) => !loaded.has(name) && loaded.add(name)),
      ),
    );
  }

  await load(named);
  take(await loadSteps(sql, 'series', [...series, ...[...steps.values()].map(({ seriesHash }) => seriesHash)]));
  await load([...steps.values()].flatMap(({ charge }) => charge ?? []));
  for (;;) {
    const groups = await finish(splitIntoCharges(steps.values()), turns);
    const former = groupBy(steps.values(), formerName);
    const isRegrouped = ({ steps: own }: KeptGroup): boolean =>
      own.some(({ isJudged, charge }) => !isJudged || charge !== own[0]?.hash) ||
      former.get(own[0]?.hash ?? '')?.length !== own.length;
    const changed = new Set(groups.filter((group) => isRegrouped(group) || revised.has(group.steps[0]?.hash)));
    const inner = new Set([
      ...changed,
      ...[...changed].flatMap(dependentNeighbours),
      ...groups.filter((group) => concerned.has(group.steps[0]?.hash ?? '')),
    ]);
    const spans = [...inner].flatMap((group) => {
      const isChanged = changed.has(group);
      const isNew = (own: readonly KeptStep[]): boolean => {
        const key = `${own[0]?.hash ?? ''} ${own.at(-1)?.hash ?? ''} ${own.length} ${isChanged}`;
        return !searched.has(key) && Boolean(searched.add(key));
      };
      // Parts may have met only because what lies between them is not read yet, so each is looked around first.
      const compact = isCompact(group.steps);
      const parts = [...groupBy(group.steps, formerName)].flatMap(([name, own]) => {
        const whole = former.get(name) ?? own;
        return compact && whole.length === own.length ? [] : [whole];
      });
      const unsearched = parts.filter(isNew);
      return (unsearched.length > 0 ? unsearched : [group.steps].filter(isNew)).map((own) => ({
        steps: own,
        isChanged,
      }));
    });
    if (spans.length > 0) {
      const nearby = await findNearby(sql, spans);
      for (const { charge, isConcerned } of nearby) if (isConcerned) concerned.add(charge);
      await load(nearby.map(({ charge }) => charge));
      continue;
    }
    const settled = new Map(
      groups.filter((group) => !inner.has(group)).map((group) => [group, group.steps[0]?.listed?.billable === true]),
    );
    const charges = await finish(judgeGroups(groups, false, settled), turns);
    const derived: Derived = { changed: [], unchanged: [], longest: new Map() };
    for (const group of groups) {
      const [{ seriesHash, listed }] = group.steps as [KeptStep];
      const charge = charges.get(group);
      const row = charge && createRow(group, charge, calendar);
      if (row) (isRegrouped(group) || row.digest !== listed?.digest ? derived.changed : derived.unchanged).push(row);
      derived.longest.set(seriesHash, Math.max(derived.longest.get(seriesHash) ?? 0, group.steps.length));
      if (turns.isDue) await turns.pass();
    }
    // A verdict that changes may free or bar the energy of further charges.
    const surprises = derived.changed.filter(({ group }) => !changed.has(group));
    if (surprises.length === 0) return derived;
    for (const { name } of surprises) revised.add(name);
  }
}
