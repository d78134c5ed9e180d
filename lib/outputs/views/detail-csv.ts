// What the chosen meter's chart shows, as CSV. In German it has semicolons and a decimal comma.
import { createRequire } from 'node:module';
import type * as Csv from 'csv-stringify/sync';
import type { Calendar } from '../../core/calendar';
import { sha256Hex } from '../../core/record';
import { formatOffset, MINUTE_MS } from '../../core/time';
import type { Database } from '../../store/database';
import type { Rise } from '../../store/history/rise';
import { catalogueFor, type Catalogue, type Language } from '../wording';
import { readDetail, type Detail, type DetailRequest } from './detail';
import { readBars, type Bar } from './usage';
import type { WidgetView } from './widget-view';

/** No cell holds a meter's or a user's text, so none can become a formula. */
class Sheet {
  private readonly words: Catalogue['meters'];

  constructor(
    private readonly detail: Detail,
    private readonly calendar: Calendar,
    private readonly language: Language,
  ) {
    this.words = catalogueFor(language).meters;
  }

  write(bars: readonly Bar[]): string {
    const { stringify } = createRequire(__filename)('csv-stringify/sync') as typeof Csv;
    const delimiter = this.language === 'de' ? ';' : ',';
    return stringify(this.listRows(bars), { bom: true, delimiter, record_delimiter: 'windows' });
  }

  private listRows(bars: readonly Bar[]): string[][] {
    const { words } = this;
    const { chart, powerName = 'power', currency = '' } = this.detail;
    if (chart.type === 'power') {
      const head = [words.csv.time, `${words[powerName]} (${powerName === 'power' ? 'W' : 'VA'})`];
      return [head, ...chart.points.map(({ at, value }) => [this.time(at), this.number(value)])];
    }
    if (chart.type === 'prices') {
      const head = [words.csv.start, words.csv.end, `${words.price} (${currency}/kWh)`];
      return [
        head,
        ...chart.steps.map(({ start, end, price }) => [this.time(start), this.time(end), this.number(price)]),
      ];
    }
    return this.listBars(bars.filter((bar) => bar.used ?? bar.exported));
  }

  private listBars(bars: readonly Bar[]): string[][] {
    const { words } = this;
    const { unit, currency } = this.detail;
    const scale = unit === 'Wh' ? 1000 : 1;
    const amount = (rise: Rise | undefined, divisor: number): string => this.number(rise && rise.value / divisor);
    const flag = (name: 'isEstimate' | 'isPartial', { used, exported, cost }: Bar): string =>
      [used, exported, cost].some((figure) => figure?.[name]) ? words.csv.yes : words.csv.no;
    const columns = new Map<string, (bar: Bar) => string>([
      [words.csv.start, ({ start }) => this.time(start)],
      [words.csv.end, ({ end }) => this.time(end)],
      [`${words.used} (${unit === 'Wh' ? 'kWh' : unit})`, ({ used }) => amount(used, scale)],
    ]);
    if (bars.some(({ exported }) => exported))
      columns.set(`${words.exported} (kWh)`, ({ exported }) => amount(exported, 1000));
    if (bars.some(({ cost }) => cost))
      columns.set(`${words.cost} (${currency ?? ''})`, ({ cost }) => this.number(cost?.total));
    columns.set(words.csv.isEstimate, flag.bind(null, 'isEstimate'));
    columns.set(words.csv.isPartial, flag.bind(null, 'isPartial'));
    return [[...columns.keys()], ...bars.map((bar) => [...columns.values()].map((cell) => cell(bar)))];
  }

  /** What is unknown stays empty. */
  private number(value: number | string | null | undefined): string {
    const text = typeof value === 'number' ? String(Number(value.toFixed(6))) : (value ?? '');
    return this.language === 'de' ? text.replace('.', ',') : text;
  }

  /** With its offset, which tells apart the hour that comes twice in autumn. */
  private time(instant: number): string {
    const wall = this.calendar.toWallTime(instant);
    return new Date(wall).toISOString().slice(0, 19) + formatOffset((wall - instant) / MINUTE_MS);
  }
}

/** The hash keeps two meters apart whose names differ only in what a file name cannot hold. */
function nameFile({ meterId, name, span, chart, from }: Detail, calendar: Calendar): string {
  const meter = `${name.replace(/[^\p{L}\p{N}]+/gu, '_').slice(0, 40)}-${sha256Hex(meterId).slice(0, 6)}`;
  const day = new Date(calendar.toWallTime(from)).toISOString().slice(0, 10);
  return `${meter}-${chart.type === 'heatMap' ? 'hours' : chart.type}-${span}-${day}.csv`;
}

/** Undefined if there is no such meter. */
export async function writeDetailCsv(
  database: Database,
  view: WidgetView,
  request: DetailRequest,
  language: Language,
): Promise<{ name: string; type: string; content: string } | undefined> {
  const detail = await readDetail(database, view, request);
  if (!detail) return undefined;
  const readHours = (): Promise<Bar[]> =>
    database.archive.read(async (history) => {
      const meter = await history.meter(detail.meterId);
      return meter ? (await readBars(history, meter, detail, 'hour', { ...view, tariff: undefined })).bars : [];
    });
  const bars = detail.chart.type === 'heatMap' ? await readHours() : detail.bars;
  const content = new Sheet(detail, view.calendar, language).write(bars);
  return { name: nameFile(detail, view.calendar), type: 'text/csv', content };
}
