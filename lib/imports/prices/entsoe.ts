// ENTSO-E's Publication_MarketDocument of type A44, in the shape that Node-RED's xml node gives it.
import { quote } from '../../core/findings';
import { scalarText } from '../../core/json';
import { isObject } from '../../core/objects';
import { MINUTE_MS } from '../../core/time';
import { emptyFile, malformedFile } from '../errors';
import { dig, toList, type Offer } from './listing';

/** From this moment on, the coupled market trades quarter hours. */
const QUARTER_HOURS_SINCE = Date.UTC(2025, 8, 30, 22);
const DAY_AHEAD = 'A01';

function readText(element: unknown, ...path: string[]): string {
  const found = path.reduce((parent, name) => toList(dig(parent, name))[0], element);
  return (scalarText(isObject(found) ? found._ : found) ?? '').trim();
}

interface Period {
  series: unknown;
  points: unknown[];
  area: string;
  start: number;
  end: number;
  step: number;
}

function parsePeriod(series: unknown, period: unknown): Period {
  const from = readText(period, 'timeInterval', 'start');
  const [, count, unit] = /^PT(\d+)([MH])$/.exec(readText(period, 'resolution')) ?? [];
  const step = Number(count) * (unit === 'H' ? 60 : 1) * MINUTE_MS;
  const start = Date.parse(from);
  const end = Date.parse(readText(period, 'timeInterval', 'end'));
  if (!(step > 0 && end > start && (end - start) % step === 0))
    throw malformedFile(`The period from ${quote(from)}`, 'Its start, end and resolution do not fit together.');
  return { series, points: toList(dig(period, 'Point')), area: readText(series, 'in_Domain.mRID'), start, end, step };
}

function* listPeriod({ series, points, area, start, end, step }: Period): Iterable<Offer> {
  const prices = new Map(points.map((point) => [Number(readText(point, 'position')), readText(point, 'price.amount')]));
  const count = (end - start) / step;
  if ([...prices.keys()].some((position) => !(Number.isInteger(position) && position >= 1 && position <= count)))
    throw malformedFile(`The period from ${new Date(start).toISOString()}`, 'A position lies outside of it.');
  // Curve A03 leaves out a position that repeats the price before it, also at the end.
  const repeats = readText(series, 'curveType') === 'A03';
  const unit = readText(series, 'price_Measure_Unit.name');
  const currency = readText(series, 'currency_Unit.name');
  let price: string | undefined;
  for (let position = 1; position <= count; position++) {
    price = prices.get(position) ?? (repeats ? price : undefined);
    yield {
      start: start + (position - 1) * step,
      end: start + position * step,
      price: price ?? null,
      unit,
      currency,
      area,
    };
  }
}

function* listPeriods(allSeries: readonly unknown[]): Iterable<Offer> {
  // Germany and Austria have a second auction, EXAA, whose prices are not those of dynamic tariffs.
  const coupled = allSeries.filter(
    (series) =>
      ['', '1'].includes(readText(series, 'classificationSequence_AttributeInstanceComponent.position')) &&
      ['', DAY_AHEAD].includes(readText(series, 'contract_MarketAgreement.type')),
  );
  if (coupled.length === 0 && allSeries.length > 0)
    throw emptyFile(
      'ENTSO-E has sent only prices of another auction than the coupled day-ahead market. Ask again later.',
    );
  const days = new Map<string, Period>();
  for (const series of coupled) {
    for (const element of toList(dig(series, 'Period'))) {
      const period = parsePeriod(series, element);
      const key = `${period.area} ${period.start}`;
      // Older documents do not number the auctions, and only the resolution tells them apart.
      const coupledStep = (period.start < QUARTER_HOURS_SINCE ? 60 : 15) * MINUTE_MS;
      if (period.step === coupledStep || days.get(key)?.step !== coupledStep) days.set(key, period);
    }
  }
  for (const period of days.values()) yield* listPeriod(period);
}

export function listEntsoe(document: unknown): Iterable<Offer> | undefined {
  const refusal = dig(document, 'Acknowledgement_MarketDocument');
  if (refusal)
    throw emptyFile(`ENTSO-E has sent no prices, but the answer ${quote(readText(refusal, 'Reason', 'text'))}.`);
  const root = dig(document, 'Publication_MarketDocument');
  return readText(root, 'type') === 'A44' ? listPeriods(toList(dig(root, 'TimeSeries'))) : undefined;
}
