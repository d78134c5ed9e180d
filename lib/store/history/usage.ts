// A meter's consumption, cut wherever a period begins or a price changes, with the price of each piece.
import {
  unitPrice,
  type Direction,
  type PriceGap,
  type PriceList,
  type PriceSpan,
  type Span,
  type Subject,
} from '../../billing/tariffs/price-list';
import type { Rate } from '../../billing/tariffs/tariff';
import { multiplyDecimals, scaleInteger } from '../../core/decimal';
import { Turns } from '../../core/turns';
import { QUARTER_HOUR } from './buckets';
import { LONGEST_STEP_FOR_QUARTER_HOURS, readRises, type MeasuredRise } from './consumption';
import type { History } from './history';
import type { Meter } from './meters';
import { hasValue, knownSpan, mainRegister } from './registers';

export interface Usage {
  direction: Direction;
  register: string;
  rise: MeasuredRise;
  /** What the price applies to: kWh, or the m³ of a volume that has no `kwhPerM3`. */
  quantity: string;
  /** Net. */
  price: string | PriceGap;
  rate: Rate | undefined;
}

export interface PeriodUsage extends Span {
  pieces: Usage[];
  /** The readings do not cover all of it. */
  isPartial: boolean;
}

/** Two tariff registers that count whole kWh can lag this far behind their total. */
const REGISTER_LAG_WH = 2000;

function priceRise(direction: Direction, register: string, span: PriceSpan, rise: MeasuredRise, own = span.own): Usage {
  const { rate } = span;
  const millionths = BigInt(Math.round(rise.value * 1e6));
  const quantity =
    register === 'volume'
      ? multiplyDecimals(scaleInteger(millionths, -6), rate?.kwhPerM3 ?? '1')
      : scaleInteger(millionths, -9);
  return { direction, register, rise, quantity, price: unitPrice(span, own), rate };
}

const hasRegisterPrices = ({ rate }: PriceSpan): boolean => (rate?.priceT1 ?? rate?.priceT2) !== undefined;

const hasCredit = (rate: Rate | undefined): boolean => (rate?.exportPrice ?? rate?.exportSeries) !== undefined;

/** The tariff registers are priced where they account for the total. Otherwise energy could go unpriced. */
function priceImport(
  register: string,
  span: PriceSpan,
  total: MeasuredRise,
  first?: MeasuredRise,
  second?: MeasuredRise,
): Usage[] {
  if (!first || !second || !hasRegisterPrices(span) || total.value - first.value - second.value > REGISTER_LAG_WH)
    return [priceRise('import', register, span, total)];
  return [
    priceRise('import', 'energyImportT1', span, first, span.rate?.priceT1),
    priceRise('import', 'energyImportT2', span, second, span.rate?.priceT2),
  ];
}

export const meterSubject = ({ meterId, medium }: Meter): Subject => ({ meterId, medium });

/** Gas may come in kWh as well, but its rate is written for the volume. */
const pricedRegister = (meter: Meter): string =>
  meter.medium === 'gas' && hasValue(meter, 'volume') ? 'volume' : mainRegister(meter);

/** The time for which a meter has anything to price. */
export function pricedSpan(meter: Meter): Span | undefined {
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
    .map((to, index): PeriodUsage => ({ from: boundaries[index] ?? to, to, pieces: [], isPartial: false }));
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
      if (direction === 'export') period.pieces.push(priceRise(direction, register, span, total));
      else period.pieces.push(...priceImport(register, span, total, firsts[index], seconds[index]));
      if (turns.isDue) await turns.pass();
    }
  }

  if (hasValue(meter, pricedRegister(meter))) await add('import', pricedRegister(meter));
  if (hasValue(meter, 'energyExport') && list.rates(subject, whole).some(({ rate }) => hasCredit(rate)))
    await add('export', 'energyExport');
  return periods;
}
