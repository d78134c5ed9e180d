// Picks the register to bill, and subtracts exactly.
import { compareDecimals, subtractDecimals } from '../core/decimal';
import { gather, groupBy } from '../core/objects';
import type { MeterRecord } from '../core/record';
import { HOUR_MS } from '../core/time';
import type { Point, Verdict } from '../receipts/facts';
import { parseInstant, createStep, type Step } from './step';

interface Energy {
  wh: string;
  begin: Point;
  end: Point;
}

const DISCHARGE = ['export-register', 'This energy flowed out of the vehicle, not into it.'] as const;

const isBelow = (left: Point, right: Point): boolean => left.wh !== right.wh && compareDecimals(left.wh, right.wh) < 0;

function measure(points: Point[], verdict: Verdict): Energy | undefined {
  const lastBegin = points.findLastIndex(({ role }) => role === 'begin');
  const begin = points.find(({ role }) => role === 'begin');
  const end = points.findLast(({ role }) => role === 'end');
  if (!begin || !end) return undefined;
  const name = begin.register ?? 'the register';
  if (points.indexOf(end) < points.indexOf(begin))
    verdict.fail('time-fell', `The end of ${name} stands before its begin.`);
  const checkRise = (earlier: Point, later: Point): void => {
    if (isBelow(later, earlier))
      verdict.fail('energy-fell', `The value of ${name} falls from ${earlier.wh} Wh to ${later.wh} Wh.`);
  };
  let reached = begin;
  points.forEach((point, index) => {
    // A repeated begin tells the charge anew, so an end before it was only a stage.
    const isStage = point.role === 'between' || (point.role === 'end' && index < lastBegin);
    if (!isStage && point.wh !== (point.role === 'begin' ? begin : end).wh) {
      verdict.fail('several-values', `There are several different begin or end values for ${name}.`);
    }
    if (isStage) checkRise(reached, point);
    if (point.role === 'begin') checkRise(reached, end);
    if (isStage || point.role === 'begin') reached = point;
  });
  checkRise(reached, end);
  return { wh: subtractDecimals(end.wh, begin.wh), begin, end };
}

/** Meters that write `100` for `100.000` do not count in whole kWh. */
const COARSEST_WH = 100;

const resolution = ({ begin, end }: Energy): number =>
  Math.min(begin.resolution ?? 0, end.resolution ?? 0, COARSEST_WH);

function checkAgainstTotal(billed: Energy, measured: readonly Energy[], verdict: Verdict): void {
  const totals = billed.begin.counts === 'charge' ? measured.filter(({ begin }) => begin.counts === 'total') : [];
  const exceeds = (total: Energy): boolean =>
    Number(subtractDecimals(billed.wh, total.wh)) > Math.max(resolution(billed), resolution(total));
  if (totals.length > 0 && totals.every(exceeds)) {
    verdict.fail(
      'total-mismatch',
      `The charge's register rose by ${billed.wh} Wh, but the total only by ${totals[0]?.wh ?? ''} Wh.`,
    );
  }
}

function checkExport(points: readonly Point[], verdict: Verdict): void {
  const first = new Map<string, string>();
  for (const { isExport, key, wh } of points) {
    if (!isExport) continue;
    if (!first.has(key)) first.set(key, wh);
    if (first.get(key) !== wh)
      verdict.warn('export-moved', 'Energy also flowed out of the vehicle. It is not set off against the bill.');
  }
}

export function measureEnergy(steps: readonly Step[], verdict: Verdict): Energy | undefined {
  const points = gather(steps, (step) => step.points);
  const billable = points.filter(({ rank }) => rank !== null);
  const registers = [...groupBy(billable, ({ key }) => key).values()]
    .map((own) => ({ rank: own[0]?.rank ?? 0, isExport: own[0]?.isExport, energy: measure(own, verdict) }))
    .sort((left, right) => left.rank - right.rank);
  // Export stands in only where there is no import register at all.
  const candidates = registers.filter(({ isExport }) => !isExport || registers[0]?.isExport);
  const best = candidates.find(({ energy }) => energy);
  if (!best) {
    if (registers.length > 0) verdict.fail('registers-differ', 'No energy register has both a begin and an end value.');
    else if (points.some(({ isExport }) => isExport)) {
      verdict.fail('no-energy', "The records hold only the meter's export register 2.8, which is no charge by itself.");
      verdict.warn(...DISCHARGE);
    } else verdict.fail('no-energy', 'The records hold no energy register in Wh or kWh.');
    return undefined;
  }
  const moved = candidates.filter(({ rank, energy }) => rank === best.rank && energy?.wh !== '0');
  if (moved.length > 1 || moved.some(({ energy }) => !energy)) {
    verdict.fail('registers-differ', 'The energy is spread over several tariff registers, and there is no total.');
  }
  if (best.isExport) verdict.warn(...DISCHARGE);
  else checkExport(points, verdict);
  const energy = moved[0]?.energy ?? best.energy;
  const measured = registers.flatMap((register) => register.energy ?? []);
  if (energy) checkAgainstTotal(energy, measured, verdict);
  return energy;
}

/** No vehicle takes the first in one charge, nor the second at the mean power of the third. */
const MOST_WH = 1_000_000;
const MUCH_WH = 250_000;
const MOST_W = 400_000;

/** A meter that fails to read its total may sign 0 as the begin, which would bill all that it has ever counted. */
export function checkZeroBegin({ begin, end, wh }: Energy, chargeBefore: readonly Step[], verdict: Verdict): void {
  if (Number(begin.wh) !== 0 || begin.counts === 'charge') return;
  // Some meters count each charge from zero on the total's register; then the charge before began at zero too,
  // and ended at what a vehicle takes.
  const before = gather(chargeBefore, ({ points }) => points).filter(({ key }) => key === begin.key);
  const hasFallen =
    before.some((point) => Number(point.wh) > (point.role === 'begin' ? 0 : MUCH_WH)) &&
    !before.some((point) => isBelow(end, point));
  const hours = ((parseInstant(end.time) ?? NaN) - (parseInstant(begin.time) ?? NaN)) / HOUR_MS;
  if (!hasFallen && Number(wh) <= MOST_WH && !(Number(wh) > Math.max(MUCH_WH, MOST_W * hours))) return;
  verdict.fail(
    'begin-implausible',
    `The begin is signed as 0, so these ${wh} Wh are likely the meter's total and not one charge.`,
  );
}

/** The signed readings of the register that was billed, from its begin to its end. */
export function billedReadings(charge: {
  register: string | null;
  records: MeterRecord[];
}): Pick<Point, 'time' | 'wh'>[] {
  const points = charge.records.flatMap((record) => createStep(record, 0).points);
  const begin = points.find(
    ({ role, register, rank }) => role === 'begin' && register === charge.register && rank !== null,
  );
  const later = points.filter(({ role, key }) => role !== 'begin' && key === begin?.key);
  const rising = later.sort((left, right) => compareDecimals(left.wh, right.wh));
  return (begin ? [begin, ...rising] : []).map(({ time, wh }) => ({ time, wh }));
}
