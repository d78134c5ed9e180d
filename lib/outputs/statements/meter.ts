// The statement of one meter's consumption: a line for each register and rate, and the standing charge.
import { flatTariff, type PriceList } from '../../billing/tariffs/price-list';
import { standingCharge } from '../../billing/tariffs/standing-charge';
import type { Usage } from '../../billing/tariffs/usage';
import type { Range } from '../../core/calendar';
import {
  compareDecimals,
  negateDecimal,
  scaleInteger,
  shiftDecimal,
  subtractDecimals,
  sumDecimals,
} from '../../core/decimal';
import { groupBy } from '../../core/objects';
import type { Proof } from '../../core/proof';
import { readStatement, type StatementKey } from '../../store/charges/statements';
import { chargedDays } from '../../store/history/cost';
import type { History } from '../../store/history/history';
import type { Meter } from '../../store/history/meters';
import { findProofSince } from '../../store/history/past-proofs';
import { importedFor } from '../../store/history/registers';
import { meterSubject, readUsage } from '../../store/history/usage';
import { OTHER_CURRENCY, type Draft, type Drafting } from './drafting';
import { monthSpan } from './month';
import {
  isReversal,
  priceLine,
  reverseLine,
  UNPRICED,
  type LeftOut,
  type LinePrice,
  type Statement,
  type StatementLine,
} from './statement';

const toExact = (value: number): string => scaleInteger(BigInt(Math.round(value * 1e6)), -6);

function priceUsage(list: PriceList, { cost, quantity, price, isFeedIn }: Usage): LinePrice {
  if ('lacks' in cost) return { ...UNPRICED, priceMissing: list.explain(cost) };
  const line = priceLine([cost], quantity, price);
  return isFeedIn ? { ...line, amount: line.amount && negateDecimal(line.amount) } : line;
}

/** Imported history also bears on the time between it and the meter's own readings. */
function findProof(meter: Meter, register: string, { from, to }: Range): Proof {
  const imported = importedFor(meter, register);
  const restsOnImport =
    imported && Math.min(imported.from, meter.at) < to && Math.max(imported.to, meter.firstAt) > from;
  return restsOnImport ? 'none' : findProofSince(meter, from);
}

function usageLine(drafting: Drafting, meter: Meter, list: PriceList, usage: Usage): StatementLine {
  const { register, rate, first, last, quantity } = usage;
  const begin = first.beginTotal === null ? null : toExact(first.beginTotal);
  const end = last.endTotal === null ? null : toExact(last.endTotal);
  const isVolume = register === 'volume';
  return {
    kind: usage.isFeedIn ? 'feed-in' : 'consumption',
    meterId: meter.meterId,
    meterName: drafting.view.meterName(meter.meterId),
    register,
    begin: drafting.formatTime(first.from),
    end: drafting.formatTime(last.to),
    beginWh: isVolume ? null : begin,
    endWh: isVolume ? null : end,
    ...(isVolume && {
      beginM3: begin,
      endM3: end,
      volumeM3: usage.rise,
    }),
    energyWh: isVolume && !rate?.kwhPerM3 ? null : shiftDecimal(quantity, 3),
    ...(drafting.request.tariff ? priceUsage(list, usage) : UNPRICED),
    proof: findProof(meter, register, { from: first.from, to: last.to }),
    isEstimate: usage.isEstimate,
    warnings: [],
  };
}

function standingLines(drafting: Drafting, meter: Meter, list: PriceList, span: Range): StatementLine[] {
  return list.rates(meterSubject(meter), span).flatMap(({ rate, from, to }): StatementLine[] => {
    if (!rate?.yearlyCharge) return [];
    const { amount, days } = standingCharge(list.calendar, rate.yearlyCharge, { from, to });
    return [
      {
        kind: 'standing-charge',
        meterId: meter.meterId,
        meterName: drafting.view.meterName(meter.meterId),
        begin: drafting.formatTime(from),
        end: drafting.formatTime(to),
        beginWh: null,
        endWh: null,
        energyWh: null,
        days,
        ...priceLine([{ amount, vat: rate.vat ?? null }], days, rate.yearlyCharge),
        proof: null,
        isEstimate: false,
        warnings: [],
      },
    ];
  });
}

/** No lines where nothing is known of the month. */
async function monthLines(
  history: History,
  drafting: Drafting,
  meter: Meter,
  month: string,
): Promise<{ lines: StatementLine[]; isPartial: boolean }> {
  const whole = monthSpan(drafting.view.calendar, month);
  const days = chargedDays(meter, drafting.view.calendar) ?? { from: 0, to: 0 };
  const span = { from: Math.max(whole.from, days.from), to: Math.min(whole.to, days.to) };
  if (span.from >= span.to) return { lines: [], isPartial: true };
  // Without a tariff, the quantities are still stated.
  const list = await drafting.priceList(history, drafting.request.tariff ?? flatTariff('0', ''), span);
  const [period] = await readUsage(history, meter, list, [span.from, span.to]);
  if (!period?.usages.length) return { lines: [], isPartial: true };
  const lines = period.usages.map((usage) => usageLine(drafting, meter, list, usage));
  return {
    lines: [...lines, ...standingLines(drafting, meter, list, span)],
    isPartial: period.isPartial || span.from > whole.from || span.to < whole.to,
  };
}

/** By what the meter counted, which no change of the tariff alters. */
function isOutdated(stated: readonly StatementLine[], current: readonly StatementLine[]): boolean {
  const counted = (lines: readonly StatementLine[]): string =>
    sumDecimals(lines.map(({ volumeM3, energyWh }) => (volumeM3 ? shiftDecimal(volumeM3, 3) : (energyWh ?? '0'))));
  return (['consumption', 'feed-in'] as const).some((kind) => {
    const before = stated.filter((line) => line.kind === kind);
    const now = current.filter((line) => line.kind === kind);
    const difference = subtractDecimals(counted(before), counted(now)).replace('-', '');
    return before.length > 0 && now.length > 0 && compareDecimals(difference, '1') >= 0;
  });
}

/** The standing charge ends with the readings, so later ones add days to it even if the total has not moved. */
function lacksDays(stated: readonly StatementLine[], current: readonly StatementLine[]): boolean {
  const countDays = (lines: readonly StatementLine[]): number =>
    lines.reduce((sum, { days }) => sum + Number(days ?? 0), 0);
  return countDays(stated) > 0 && countDays(current) > countDays(stated);
}

/** The lines that one statement has for one month. */
interface StatedMonth {
  month: string;
  number: number;
  statement: Statement;
  lines: StatementLine[];
}

/** What stands on these statements, less what a later one has reversed. */
async function readStated(history: History, issued: readonly StatementKey[]): Promise<StatedMonth[]> {
  let stated: StatedMonth[] = [];
  for (const { number, month } of issued) {
    const statement = await readStatement<Statement>(history, { number });
    for (const { correction } of statement.lines.filter(isReversal))
      stated = stated.filter((one) => one.number !== correction?.number || one.month !== correction.month);
    const added = groupBy(
      statement.lines.filter((line) => !isReversal(line)),
      ({ correction }) => correction?.month ?? month,
    );
    if (!added.has(month)) added.set(month, []);
    for (const [own, lines] of added) stated.push({ month: own, number, statement, lines });
  }
  return stated;
}

/** `issued` are this meter's statements so far. A month whose readings have changed is reversed and stated anew. */
export async function draftMeter(
  history: History,
  drafting: Drafting,
  meter: Meter,
  issued: readonly StatementKey[],
): Promise<Draft> {
  const { lines, isPartial } = await monthLines(history, drafting, meter, drafting.request.month);
  const leftOut: LeftOut[] = [];
  const earlier = (await readStated(history, issued)).filter(({ month }) => month < drafting.request.month);
  for (const [month, stated] of groupBy(earlier, (one) => one.month)) {
    const before = stated.flatMap((one) => one.lines);
    const { lines: current } = await monthLines(history, drafting, meter, month);
    if (before.length > 0 && !isOutdated(before, current) && !lacksDays(before, current)) continue;
    const foreign = stated.find((one) => one.lines.length > 0 && !drafting.canReverse(one.statement));
    if (foreign) {
      const [{ meterId, meterName, begin }] = foreign.lines as [StatementLine];
      leftOut.push({ meterId, meterName, begin, end: null, reason: { ...OTHER_CURRENCY }, number: foreign.number });
      continue;
    }
    for (const { number, lines: own } of stated)
      lines.push(...own.map((line) => reverseLine(line, { type: 'reversal', month, number })));
    lines.push(...current.map((line): StatementLine => ({ ...line, correction: { type: 'late', month } })));
  }
  const { meterId } = meter;
  const statement = drafting.compose({ subject: 'meter', user: null, note: '', meterId, isPartial }, lines, leftOut);
  return { statement, person: null, userKey: null, meterId, added: [], reversed: [] };
}
