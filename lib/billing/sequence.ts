// Splits records into charges, by their signed counters, begins and ends.
import type { Finding } from '../core/findings';
import { addTo } from '../core/objects';
import type { Work } from '../core/turns';
import { ordered } from './order';
import { isSetClock, isWhole, originKey, seriesKey, type Step } from './step';

/** The records of one charge, in order. */
export interface Group<Item extends Step = Step> {
  steps: Item[];
  /** The first record that signs the begin. */
  begin?: Step;
  /** Its neighbours on the same socket. */
  previous?: Group<Item>;
  next?: Group<Item>;
  /** Stands against a charge in which nothing else is wrong. */
  doubt?: Finding;
}

const isEnded = ({ steps }: Group): boolean => steps.at(-1)?.ends === true;

/** Whether `step`, which repeats the begin of `group`, is of that charge. */
function restates(group: Group, step: Step): boolean {
  if (!isEnded(group)) return true;
  if (!isWhole(step)) return false;
  const reached = group.steps.at(-1)?.level;
  const { time = null, level } = step.origin ?? {};
  // Under a clock that stands, a register from zero gives every charge the same begin.
  if (level === 0 && time === step.time && reached !== step.level) return false;
  // Under a clock that was never set, so has every charge that drew nothing.
  return isSetClock(time) || (reached !== level && step.level !== level);
}

/** Whether a record that was made before `begin` was made during its charge all the same, as when a begin is repeated. */
function isAfterOrigin(step: Step, begin: Step): boolean {
  const { time = null, level = null } = begin.origin ?? {};
  if (step.begins || (step.ends && !isWhole(begin)) || level === null) return false;
  const rise = step.level === null ? Infinity : step.level - level;
  if (!(rise > 0 || (rise === 0 && isWhole(begin) && !step.ends))) return false;
  if (isSetClock(time) && isSetClock(step.time)) return step.time > time || (step.time === time && isWhole(begin));
  return isWhole(begin) && !step.ends && step.counter !== null && step.counter + 1 === begin.counter;
}

/** Two different records under one counter stay together, so that neither is billed. */
function isRival(step: Step, { steps, begin }: Group): boolean {
  const last = steps.at(-1);
  if (step.counter === null || step.counter !== last?.counter) return false;
  // Some chargers never count their whole records, and some count each charge from 1.
  const countsAnew = last.ends && (begin?.counter ?? Infinity) <= 1 && (step.time ?? 0) > (last.time ?? Infinity);
  return !countsAnew && !isWhole(step) && !(isWhole(last) && step.begins);
}

class Splitter {
  readonly groups: Group[] = [];
  private readonly latest = new Map<string | undefined, Group>();
  private readonly byOrigin = new Map<string, Group>();

  add(step: Step): void {
    const current = this.currentFor(step);
    if (current && (isRival(step, current) || (!step.begins && !isEnded(current)))) current.steps.push(step);
    else if (!this.continueEarlier(step, current)) this.start(step, current);
  }

  /** A record with no socket, or one whose begin named none, goes with the only charge that is open. */
  private currentFor({ socket, begins }: Step): Group | undefined {
    const own = this.latest.get(socket);
    if (begins || (own && !isEnded(own))) return own;
    const others = socket === undefined ? [...this.latest.values()] : [this.latest.get(undefined)];
    const [open, another] = others.filter((group) => group && !isEnded(group));
    const named = socket === undefined ? undefined : open?.steps.findLast((step) => step.socket !== undefined);
    return open && !another && (named?.socket ?? socket) === socket ? open : own;
  }

  private continueEarlier(step: Step, current: Group | undefined): boolean {
    const key = originKey(step);
    const group = key && (this.byOrigin.get(`${key} ${step.socket ?? ''}`) ?? this.byOrigin.get(`${key} `));
    if (!group || !restates(group, step)) return false;
    const between: Group[] = [];
    let earlier = current;
    for (; earlier && earlier !== group && !earlier.begin; earlier = earlier.previous) between.push(earlier);
    // What lies between is part of it, unless another charge has begun since.
    if (earlier === group) {
      for (const { steps } of between.reverse()) for (const moved of steps.splice(0)) group.steps.push(moved);
      this.latest.set(step.socket, group);
    } else if (current && !isWhole(step)) return false;
    group.steps.push(step);
    return true;
  }

  private start(step: Step, previous: Group | undefined): void {
    const group: Group = { steps: [], previous };
    if (step.begins) {
      group.begin = step;
      const key = originKey(step);
      if (key !== null) this.byOrigin.set(`${key} ${step.socket ?? ''}`, group);
      if (previous && !(previous.begin && isEnded(previous))) {
        group.steps = previous.steps.splice(1 + previous.steps.findLastIndex((other) => !isAfterOrigin(other, step)));
      }
    }
    group.steps.push(step);
    this.groups.push(group);
    this.latest.set(step.socket, group);
  }
}

/** `groupBy`, with a chance to be interrupted after each item. */
export function* sortOut<Item, Key>(items: Iterable<Item>, toKey: (item: Item) => Key): Work<never, Map<Key, Item[]>> {
  const sorted = new Map<Key, Item[]>();
  for (const item of items) {
    addTo(sorted, toKey(item), item);
    yield null;
  }
  return sorted;
}

export function* splitIntoCharges<Item extends Step>(steps: Iterable<Item>): Work<never, Group<Item>[]> {
  const groups: Group[] = [];
  for (const series of (yield* sortOut(steps, seriesKey)).values()) {
    const splitter = new Splitter();
    for (const step of yield* ordered(series)) {
      splitter.add(step);
      yield null;
    }
    for (const group of splitter.groups.filter((one) => one.steps.length > 0)) {
      while (group.previous?.steps.length === 0) group.previous = group.previous.previous;
      if (group.previous) group.previous.next = group;
      groups.push(group);
    }
  }
  return groups as Group<Item>[];
}
