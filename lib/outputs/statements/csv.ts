// A statement for a spreadsheet. VAT has rows of its own, so the column of amounts adds up to the total.
import { createRequire } from 'node:module';
import type * as Csv from 'csv-stringify/sync';
import { shiftDecimal } from '../../core/decimal';
import { catalogueFor, type Language } from '../wording';
import { Phrases } from './phrases';
import type { LeftOut, Statement, StatementLine } from './statement';

/**
 * Keeps foreign text from being run as a formula. A spreadsheet that is set to the other separator splits inside quotes
 * too, and some skip leading spaces.
 */
function inert(cell: string): string {
  return cell.replace(/\p{Cc}/gu, ' ').replace(/(^|[,;])([\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])/g, "$1'$2");
}

const NUMBER_COLUMNS = ['kWh', 'beginReading', 'endReading', 'volume', 'days', 'price', 'amount', 'vat'];

const inKWh = (wh: string | null): string | null => wh && shiftDecimal(wh, -3);

const localTime = (time: string | null): string | undefined => time?.slice(0, 16).replace('T', ' ');

export function writeCsv(statement: Statement, language: Language): string {
  const { stringify } = createRequire(__filename)('csv-stringify/sync') as typeof Csv;
  const phrases = new Phrases(language);
  const { words } = phrases;
  // The first nine are those of release 1.1, for sheets that read them by position.
  const heads = {
    begin: words.begin,
    end: words.end,
    user: words.csv.user,
    meterId: words.meter,
    meterName: words.csv.name,
    kWh: 'kWh',
    proof: words.csv.proof,
    reason: words.csv.reason,
    id: words.csv.id,
    item: words.item,
    beginReading: words.beginReading,
    endReading: words.endReading,
    volume: words.csv.volume,
    days: words.csv.days,
    price: words.price,
    amount: words.amount,
    currency: words.csv.currency,
    vat: words.csv.vat,
    estimate: words.csv.estimate,
    remark: words.csv.remark,
    person: words.csv.person,
    month: words.csv.month,
    number: words.number,
  };
  type Row = Partial<Record<keyof typeof heads, string | null>>;

  const { user, currency, month } = statement;
  const shared: Row = { user, person: user, currency, month, number: statement.number?.toString() };
  const describe = ({ begin, end, meterId, meterName, id }: Omit<LeftOut, 'reason'>): Row => ({
    ...shared,
    begin: localTime(begin),
    end: localTime(end),
    meterId,
    meterName,
    id,
  });
  const lineRow = (line: StatementLine): Row => ({
    ...describe(line),
    user: line.user,
    item: phrases.item(line),
    // The column adds up to the energy that was used, so feed-in is told by its readings and the remark.
    kWh: line.kind === 'feed-in' ? null : inKWh(line.energyWh),
    proof: line.proof && catalogueFor(language).proof[line.proof],
    beginReading: line.beginM3 ?? inKWh(line.beginWh),
    endReading: line.endM3 ?? inKWh(line.endWh),
    volume: line.volumeM3,
    days: line.days,
    price: line.price,
    amount: line.amount,
    vat: line.vat,
    estimate: line.isEstimate ? words.csv.yes : null,
    remark: [
      phrases.correction(line),
      line.kind === 'feed-in' && `${(inKWh(line.energyWh) ?? '').replace('.', words.decimalMark)} kWh`,
      line.priceMissing && words.unpriced,
    ]
      .filter(Boolean)
      .join(' '),
  });
  const rows: Row[] = [
    ...statement.lines.map(lineRow),
    ...statement.vat.map(({ percent, amount }) => ({ ...shared, item: words.csv.tax, amount, vat: percent })),
    ...statement.leftOut.map((one) => ({ ...describe(one), reason: phrases.reason(one.reason, one.number) })),
  ];
  const cells = rows.map((row) =>
    (Object.keys(heads) as (keyof Row)[]).map((column) => {
      const cell = row[column] ?? '';
      return NUMBER_COLUMNS.includes(column) ? cell.replace('.', words.decimalMark) : inert(cell);
    }),
  );
  return stringify([Object.values(heads), ...cells], {
    bom: true,
    delimiter: words.csvDelimiter,
    record_delimiter: 'windows',
  });
}
