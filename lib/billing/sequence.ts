// Splits the records of one series into charges, by their signed counters, marks and begin readings.
import type { Work } from '../core/turns';
import { ordered } from './order';
import { isSetClock, isWhole, type Place } from './step';

interface Run<Item> {
  places: Item[];
  /** The first record that signs the begin. */
  begin?: Item;
  /** The run before it on the same socket. */
  previous?: Run<Item>;
}

export const originKeyOf = ({ origin }: Place): string | null => origin && `${origin.time ?? ''} ${origin.level ?? ''}`;

const isEnded = ({ places }: Run<Place>): boolean => places.at(-1)?.ends === true;

/** Whether `place`, which repeats the begin of `run`, is of that charge. */
function restates(run: Run<Place>, place: Place): boolean {
  if (!isEnded(run)) return true;
  if (!isWhole(place)) return false;
  // Under a clock that was never set, every charge that drew nothing has the same begin as the next.
  const hasMoved = (end?: Place): boolean => end?.level !== place.origin?.level;
  return isSetClock(place.origin?.time ?? null) || (hasMoved(run.places.at(-1)) && hasMoved(place));
}

/** Whether a record that was made before `begin` was made during its charge all the same, as when a begin is repeated. */
function isAfterOrigin(place: Place, begin: Place): boolean {
  const { time = null, level = null } = begin.origin ?? {};
  if (place.begins || (place.ends && !isWhole(begin)) || level === null) return false;
  const rise = place.level === null ? Infinity : place.level - level;
  if (!(rise > 0 || (rise === 0 && isWhole(begin) && !place.ends))) return false;
  if (isSetClock(time) && isSetClock(place.time)) return place.time > time || (place.time === time && isWhole(begin));
  return isWhole(begin) && !place.ends && place.counter !== null && place.counter + 1 === begin.counter;
}

class Splitter<Item extends Place> {
  readonly runs: Run<Item>[] = [];
  private readonly latest = new Map<string | undefined, Run<Item>>();
  private readonly byOrigin = new Map<string, Run<Item>>();

  add(place: Item): void {
    const current = this.currentFor(place);
    const last = current?.places.at(-1);
    // Two different records under one counter stay together, so that neither is billed. Whole charges are exempt: some
    // chargers never count.
    const followsWhole = last !== undefined && isWhole(last) && place.begins;
    const isRival = place.counter !== null && place.counter === last?.counter && !isWhole(place) && !followsWhole;
    if (current && (isRival || (!place.begins && !isEnded(current)))) current.places.push(place);
    else if (!this.continueEarlier(place, current)) this.start(place, current);
  }

  /** A record with no socket, or one whose begin named none, goes with the only charge that is open. */
  private currentFor({ socket, begins }: Item): Run<Item> | undefined {
    const own = this.latest.get(socket);
    if (begins || (own && !isEnded(own))) return own;
    const others = socket === undefined ? [...this.latest.values()] : [this.latest.get(undefined)];
    const [open, another] = others.filter((run) => run && !isEnded(run));
    const named = socket === undefined ? undefined : open?.places.findLast((place) => place.socket !== undefined);
    return open && !another && (named?.socket ?? socket) === socket ? open : own;
  }

  private continueEarlier(place: Item, current: Run<Item> | undefined): boolean {
    const key = originKeyOf(place);
    const run =
      key === null ? undefined : (this.byOrigin.get(`${key} ${place.socket ?? ''}`) ?? this.byOrigin.get(`${key} `));
    if (!run || !restates(run, place)) return false;
    const between: Run<Item>[] = [];
    let earlier = current;
    for (; earlier && earlier !== run && !earlier.begin; earlier = earlier.previous) between.push(earlier);
    // What lies between is part of it, unless another charge has begun since.
    if (earlier === run) {
      for (const { places } of between.reverse()) for (const moved of places.splice(0)) run.places.push(moved);
      this.latest.set(place.socket, run);
    } else if (current && !isWhole(place)) return false;
    run.places.push(place);
    return true;
  }

  private start(place: Item, previous: Run<Item> | undefined): void {
    const run: Run<Item> = { places: [], previous };
    if (place.begins) {
      run.begin = place;
      const key = originKeyOf(place);
      if (key !== null) this.byOrigin.set(`${key} ${place.socket ?? ''}`, run);
      if (previous && !(previous.begin && isEnded(previous))) {
        run.places = previous.places.splice(1 + previous.places.findLastIndex((other) => !isAfterOrigin(other, place)));
      }
    }
    run.places.push(place);
    this.runs.push(run);
    this.latest.set(place.socket, run);
  }
}

export function* splitIntoCharges<Item extends Place>(places: readonly Item[]): Work<Item[]> {
  const splitter = new Splitter<Item>();
  for (const place of yield* ordered(places)) {
    splitter.add(place);
    yield null;
  }
  for (const run of splitter.runs) if (run.places.length > 0) yield run.places;
}
