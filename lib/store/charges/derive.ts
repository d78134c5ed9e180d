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

const currentName = ({ steps }: KeptGroup): string => steps[0]?.hash ?? '';
/** Names what a record has been part of so far: its charge, or else itself. */
const formerName = ({ charge, hash }: KeptStep): string => charge ?? hash;
const addIfNew = (seen: Set<string>, key: string): boolean => !seen.has(key) && Boolean(seen.add(key));

async function finish<Result>(work: Work<never, Result>, turns: Turns): Promise<Result> {
  for (let next = work.next(); ; next = work.next()) {
    if (next.done) return next.value;
    if (turns.isDue) await turns.pass();
  }
}

/** A charge is over once the next begins, and a begin of 0 is weighed against the charge before. */
const listDependent = ({ previous, next }: KeptGroup): KeptGroup[] => [
  ...(previous && !hasEnd(previous.steps) ? [previous] : []),
  ...(next?.begin?.points.some(({ wh }) => Number(wh) === 0) ? [next] : []),
];

/**
 * The former parts of a charge may have met only because what lies between them is not read yet, so each is looked
 * around before the whole. That is spared where the counter shows that nothing lies between.
 */
function listParts({ steps }: KeptGroup, former: ReadonlyMap<string, KeptStep[]>): KeptStep[][] {
  const [{ counter, time }] = steps as [KeptStep];
  const isCompact = steps.every(
    (step, index) =>
      step.counter === (counter ?? NaN) + index && Math.abs((step.time ?? 0) - (time ?? 0)) < 12 * HOUR_MS,
  );
  const parts = [...groupBy(steps, formerName)].map(([name, own]) => ({ own, whole: former.get(name) ?? own }));
  return parts.filter(({ own, whole }) => !isCompact || whole.length > own.length).map(({ whole }) => whole);
}

/** `arrived` take the place of their stored copies. Their charges, and those named, are judged even if nothing has changed. */
export async function deriveCharges(
  sql: Sql,
  arrived: readonly KeptStep[],
  again: readonly { series?: string; charge?: string }[],
  calendar: Calendar,
): Promise<JudgedCharge[]> {
  const steps = new Map(arrived.map((step) => [step.hash, step]));
  const concerned = new Set([...arrived, ...again].flatMap(({ charge }) => charge ?? []));
  const revised = new Set(concerned);
  const asked = new Set<string>();
  const turns = new Turns();
  async function load(by: 'charge' | 'series', names: readonly (string | null | undefined)[]): Promise<void> {
    const wanted = names.flatMap((name) => (name && addIfNew(asked, name) ? name : []));
    for (const step of await loadSteps(sql, by, wanted)) if (!steps.has(step.hash)) steps.set(step.hash, step);
  }

  await load('charge', [...concerned]);
  await load('series', [...again.map(({ series }) => series), ...[...steps.values()].map((step) => step.seriesHash)]);
  for (let wanted = [...steps.values()].map(({ charge }) => charge); ;) {
    await load('charge', wanted);
    const groups = await finish(splitIntoCharges(steps.values()), turns);
    const former = groupBy(steps.values(), formerName);
    const isRegrouped = (group: KeptGroup): boolean =>
      former.get(currentName(group))?.length !== group.steps.length ||
      group.steps.some(({ isJudged, charge }) => !isJudged || charge !== currentName(group));
    const changed = new Set(groups.filter((group) => isRegrouped(group) || revised.has(currentName(group))));
    const inner = new Set([...changed, ...[...changed].flatMap(listDependent)]);
    for (const group of groups) if (concerned.has(currentName(group))) inner.add(group);
    const spans = [...inner].flatMap((group) => {
      const isChanged = changed.has(group);
      const isNew = (own: KeptStep[]): boolean =>
        addIfNew(asked, [own[0]?.hash, own.at(-1)?.hash, own.length, isChanged].join());
      const parts = listParts(group, former).filter(isNew);
      return (parts.length > 0 ? parts : [group.steps].filter(isNew)).map((own) => ({ steps: own, isChanged }));
    });
    const nearby = await findNearby(sql, spans);
    for (const { charge, isConcerned } of nearby) if (isConcerned) concerned.add(charge);
    wanted = nearby.map(({ charge }) => charge);
    if (spans.length > 0) continue;
    const outer = groups.filter((group) => !inner.has(group));
    const settled = new Map(outer.map((group) => [group, group.steps[0]?.wasBillable === 1]));
    const judged: JudgedCharge[] = [];
    for (const [group, charge] of await finish(judgeGroups(groups, false, settled), turns)) {
      judged.push(createRow(group as KeptGroup, charge, calendar, isRegrouped(group as KeptGroup)));
      if (turns.isDue) await turns.pass();
    }
    // A verdict that changes may free or bar the energy of further charges.
    const surprises = judged.filter(({ group, isChanged }) => isChanged && !changed.has(group));
    if (surprises.length === 0) return judged;
    for (const { name } of surprises) revised.add(name);
  }
}
