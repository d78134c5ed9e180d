// Picks the register to bill, and subtracts exactly.
import { compareDecimals, subtractDecimals } from '../core/decimal';
import { groupBy } from '../core/objects';
import type { Point, Verdict } from '../receipts/facts';

export interface Energy {
  wh: string;
  begin: Point;
  end: Point;
}

function measure(points: Point[], verdict: Verdict): Energy | undefined {
  const having = (role: Point['role']): Point[] => points.filter((point) => point.role === role);
  const [begins, ends] = [having('begin'), having('end')];
  const [begin, end] = [begins[0], ends[0]];
  if (!begin || !end) return undefined;
  const name = begin.register ?? 'the register';
  if (points.indexOf(end) < points.indexOf(begin))
    verdict.fail('time-fell', `The end of ${name} stands before its begin.`);
  if (begins.some(({ wh }) => wh !== begin.wh) || ends.some(({ wh }) => wh !== end.wh)) {
    verdict.fail('several-values', `There are several different begin or end values for ${name}.`);
  }
  [begin, ...having('between'), end].reduce((earlier, later) => {
    if (compareDecimals(later.wh, earlier.wh) < 0) {
      verdict.fail('energy-fell', `The value of ${name} falls from ${earlier.wh} Wh to ${later.wh} Wh.`);
    }
    return later;
  });
  return { wh: subtractDecimals(end.wh, begin.wh), begin, end };
}

export function energyOf(points: readonly Point[], verdict: Verdict): Energy | undefined {
  const billable = points.filter(({ rank }) => rank !== null);
  const registers = [...groupBy(billable, ({ key }) => key).values()]
    .map((own) => ({ rank: own[0]?.rank ?? 0, isExport: own[0]?.isExport, energy: measure(own, verdict) }))
    .sort((left, right) => left.rank - right.rank);
  // Export stands in only where there is no import register at all.
  const candidates = registers.filter(({ isExport }) => !isExport || registers[0]?.isExport);
  const best = candidates.find(({ energy }) => energy);
  if (!best) {
    if (registers.length === 0) verdict.fail('no-energy', 'The records hold no energy register in Wh or kWh.');
    else verdict.fail('registers-differ', 'No energy register has both a begin and an end value.');
    return undefined;
  }
  const moved = candidates.filter(({ rank, energy }) => rank === best.rank && energy?.wh !== '0');
  if (moved.length > 1 || moved.some(({ energy }) => !energy)) {
    verdict.fail('registers-differ', 'The energy is spread over several tariff registers, and there is no total.');
  }
  if (best.isExport) verdict.warn('export-register', 'This energy flowed out of the vehicle, not into it.');
  return moved[0]?.energy ?? best.energy;
}
