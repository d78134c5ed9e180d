// A meter's consumption, cut wherever a period begins or a price changes, and added up for each period and rate.
import type { Direction, PriceList, PriceSpan, Subject } from '../../billing/tariffs/price-list';
import type { Rate } from '../../billing/tariffs/tariff';
import { Usage } from '../../billing/tariffs/usage';
import type { Range } from '../../core/calendar';
import { Turns } from '../../core/turns';
import { QUARTER_HOUR } from './buckets';
import { LONGEST_STEP_FOR_QUARTER_HOURS, readRises, type MeasuredRise } from './consumption';
import type { History } from './history';
import type { Meter } from './meters';
import { hasValue, knownSpan, mainRegister } from './registers';

export interface PeriodUsage extends Range {
  usages: Usage[];
  /** The readings do not cover all of it. */
  isPartial: boolean;
}

/** Two tariff registers that count whole kWh can lag this far behind their total. */
const REGISTER_LAG_WH = 2000;
/** A meter rounds each of the three registers by itself. */
const ROUNDING_WH = 2;

function addUsage({ usages }: PeriodUsage, register: string, span: PriceSpan, rise: MeasuredRise): void {
  let usage = usages.findLast((one) => one.register === register && one.rate === span.rate);
  if (!usage) usages.push((usage = new Usage(register, span.rate, rise)));
  usage.add(span, rise);
}

/**
 * What the total counted beside the two registers takes the rate's own price. A small rest may be their lag, and is an
 * estimate: without such a price, it takes that of the register which counted more.
 */
function addByRegister(
  period: PeriodUsage,
  span: PriceSpan,
  total: MeasuredRise,
  first: MeasuredRise,
  second: MeasuredRise,
): void {
  const firstPrice = span.rate?.priceT1 ?? span.own;
  const secondPrice = span.rate?.priceT2 ?? span.own;
  addUsage(period, 'energyImportT1', { ...span, own: firstPrice }, first);
  addUsage(period, 'energyImportT2', { ...span, own: secondPrice }, second);
  const value = total.value - first.value - second.value;
  if (Math.abs(value) <= ROUNDING_WH || value < -REGISTER_LAG_WH) return;
  const mayBeLag = value <= REGISTER_LAG_WH;
  const likelyPrice = first.value >= second.value ? firstPrice : secondPrice;
  const own = span.rate?.price ?? (mayBeLag ? likelyPrice : span.own);
  const rest = { ...total, value, isEstimate: total.isEstimate || mayBeLag, beginTotal: null, endTotal: null };
  addUsage(period, 'energyImport', { ...span, own }, rest);
}

const hasRegisterPrices = ({ rate }: PriceSpan): boolean => (rate?.priceT1 ?? rate?.priceT2) !== undefined;

const hasCredit = (rate: Rate | undefined): boolean => (rate?.exportPrice ?? rate?.exportSeries) !== undefined;

export const meterSubject = ({ meterId, medium }: Meter): Subject => ({ meterId, medium });

/** Gas may come in kWh as well, but its rate is written for the volume. */
const pricedRegister = (meter: Meter): string =>
  meter.medium === 'gas' && hasValue(meter, 'volume') ? 'volume' : mainRegister(meter);

/** The time for which a meter has anything to price. */
export function pricedSpan(meter: Meter): Range | undefined {
  return knownSpan(meter, pricedRegister(meter)) ?? knownSpan(meter, 'energyExport');
}

/** One item for each period between two neighbouring `boundaries`, which are in order of time. */
export async function readUsage(
  history: History,
  meter: Meter,
  list: PriceList,
  boundaries: readonly number[],
): Promise<PeriodUsage[]> {
  const periods = boundaries
    .slice(1)
    .map((to, index): PeriodUsage => ({ from: boundaries[index] ?? to, to, usages: [], isPartial: false }));
  const whole = { from: boundaries[0] ?? 0, to: boundaries.at(-1) ?? 0 };
  const subject = meterSubject(meter);
  const turns = new Turns();

  async function cutByPeriod(direction: Direction): Promise<{ span: PriceSpan; period: PeriodUsage }[]> {
    const cut = [];
    let index = 0;
    for (const span of list.prices(subject, whole, direction)) {
      for (let period; (period = periods[index]) && period.from < span.to; index++) {
        const isInside = period.from <= span.from && span.to <= period.to;
        const from = Math.max(span.from, period.from);
        cut.push({ span: isInside ? span : { ...span, from, to: Math.min(span.to, period.to) }, period });
        if (period.to > span.to) break;
      }
      if (turns.isDue) await turns.pass();
    }
    return cut;
  }

  async function add(direction: Direction, register: string): Promise<void> {
    const cut = await cutByPeriod(direction);
    const times = [...cut.map(({ span }) => span.from), whole.to];
    const hasQuarters = cut.some(({ span }) => span.series !== undefined && span.to - span.from === QUARTER_HOUR);
    const read = (name: string): Promise<(MeasuredRise | undefined)[]> =>
      readRises(history, meter, name, times, hasQuarters ? LONGEST_STEP_FOR_QUARTER_HOURS : undefined);
    const totals = await read(register);
    const isSplit = register === 'energyImport' && cut.some(({ span }) => hasRegisterPrices(span));
    const firsts = isSplit ? await read('energyImportT1') : [];
    const seconds = isSplit ? await read('energyImportT2') : [];
    for (const [index, { span, period }] of cut.entries()) {
      if (direction === 'export' && !hasCredit(span.rate)) continue;
      const total = totals[index];
      period.isPartial ||= total?.isPartial ?? true;
      if (!total) continue;
      const first = firsts[index];
      const second = seconds[index];
      if (first && second && hasRegisterPrices(span)) addByRegister(period, span, total, first, second);
      else addUsage(period, register, span, total);
      if (turns.isDue) await turns.pass();
    }
  }

  if (hasValue(meter, pricedRegister(meter))) await add('import', pricedRegister(meter));
  if (hasValue(meter, 'energyExport') && list.rates(subject, whole).some(({ rate }) => hasCredit(rate)))
    await add('export', 'energyExport');
  return periods;
}
