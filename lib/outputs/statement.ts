// A month's charges of one user, as people hand them in to be repaid: a page to print, and CSV.
import { createRequire } from 'node:module';
import type * as Csv from 'csv-stringify/sync';
import { addDecimals, fixedDecimal, shiftDecimal } from '../core/decimal';
import { enforceLimit } from '../core/limits';
import { escapeXml } from '../receipts/xml';
import { chargePage } from '../store/charges/charge-sums';
import type { Database } from '../store/database';
import type { View } from '../store/view';
import { chargeRowOf, monthAround, type ChargeRow } from './charge-views';
import { findingIn, inLanguage, PROOF_WORDS, type Language } from './wording';
import { whyNotOwed } from '../billing/invoice';

export interface Tariff {
  /** For a kWh, as exact text. */
  price: string;
  currency: string;
}

export interface StatementRequest {
  month: number;
  /** Empty for the charges that name no user. */
  user: string;
  meterId?: string;
  language: Language;
  tariff?: Tariff;
}

const PAGE = 500;

const WORDS = {
  title: ['Charging statement', 'Ladeabrechnung'],
  user: ['User', 'Nutzer'],
  nobody: ['none assigned', 'keiner zugeordnet'],
  begin: ['Begin', 'Beginn'],
  end: ['End', 'Ende'],
  meter: ['Meter', 'Zähler'],
  name: ['Name', 'Name'],
  proof: ['Proof', 'Nachweis'],
  id: ['Charge id', 'Vorgangs-Id'],
  reason: ['Left out because', 'Nicht enthalten, weil'],
  sum: ['Sum', 'Summe'],
  amount: ['Amount', 'Betrag'],
  leftOut: ['Not in the sum', 'Nicht in der Summe'],
  note: [
    'Each energy is the difference of two readings that were signed. Checked with Meterproof, which is no legally approved verification software.',
    'Jede Energiemenge ist die Differenz zweier signierter Zählerstände. Geprüft mit Meterproof, das keine eichrechtlich zugelassene Prüfsoftware ist.',
  ],
} as const;

const STYLE =
  'body{font:14px/1.4 system-ui,sans-serif;color:#111;background:#fff;max-width:60em;margin:2em auto;padding:0 1em}' +
  'table{border-collapse:collapse;width:100%;margin:1em 0}th,td{padding:.3em .6em;border-bottom:1px solid #ccc;text-align:left;overflow-wrap:anywhere}' +
  '.number{text-align:right;white-space:nowrap;font-variant-numeric:tabular-nums}.sum th{border-top:2px solid #111}tr{break-inside:avoid}';

const isOwed = (charge: ChargeRow): boolean => charge.billable && !whyNotOwed(charge);

/** Rounded half up to hundredths, without passing through a float. */
function amountOf(kWh: string, price: string): string {
  const [digits, places] = [
    (exact: string) => BigInt(exact.replace('.', '')),
    (exact: string) => exact.split('.')[1]?.length ?? 0,
  ];
  const unit = 10n ** BigInt(places(kWh) + places(price));
  return fixedDecimal((200n * digits(kWh) * digits(price) + unit) / (2n * unit), -2);
}

export class Statement {
  private readonly words: Record<keyof typeof WORDS, string>;

  private constructor(
    private readonly view: View,
    private readonly request: StatementRequest,
    private readonly charges: readonly ChargeRow[],
  ) {
    this.words = inLanguage(WORDS, request.language);
  }

  static async of({ queue }: Database, view: View, request: StatementRequest): Promise<Statement> {
    const filter = { ...monthAround(view.calendar, request.month), user: request.user, meterId: request.meterId };
    const charges = await queue.transact('read', async (sql) => {
      const rows: ChargeRow[] = [];
      for (let page; !page || page.length === PAGE;) {
        page = await chargePage(sql, filter, rows.length, PAGE);
        enforceLimit('answerRows', rows.push(...page.map((charge) => chargeRowOf(charge, view))));
      }
      return rows;
    });
    return new Statement(view, request, charges.reverse());
  }

  /** As 2026-03. */
  get month(): string {
    return this.timeOf(this.request.month).slice(0, 7);
  }

  /** One row for each charge, so that a spreadsheet can add them up. In German, with semicolons and a decimal comma. */
  toCsv(): string {
    const { stringify } = createRequire(__filename)('csv-stringify/sync') as typeof Csv;
    const { words } = this;
    const { language } = this.request;
    const proofs = inLanguage(PROOF_WORDS, language);
    // A spreadsheet that is set to the other separator splits inside quotes too, and some skip leading spaces.
    const inert = (cell: string | null): string =>
      (cell ?? '').replace(/\p{Cc}/gu, ' ').replace(/(^|[,;])([\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])/g, "$1'$2");
    const rows = this.charges.map((charge) => [
      ...[
        this.timeOf(charge.at),
        this.timeOf(charge.endAt),
        inert(charge.user),
        inert(charge.meterId),
        inert(charge.name),
      ],
      isOwed(charge) ? this.numberOf(shiftDecimal(charge.energyWh ?? '0', -3)) : '',
      ...[proofs[charge.proof], this.reasonOf(charge), charge.id].map(inert),
    ]);
    const head = [
      words.begin,
      words.end,
      words.user,
      words.meter,
      words.name,
      'kWh',
      words.proof,
      words.reason,
      words.id,
    ];
    return stringify([head, ...rows], {
      bom: true,
      delimiter: language === 'de' ? ';' : ',',
      record_delimiter: 'windows',
    });
  }

  toHtml(): string {
    const { words } = this;
    const { language, user, tariff } = this.request;
    const proofs = inLanguage(PROOF_WORDS, language);
    const row = (tag: 'td' | 'th', cells: string[], number?: string, kind = ''): string =>
      `<tr class="${kind}">${cells.map((cell) => `<${tag}>${escapeXml(cell)}</${tag}>`).join('')}${number === undefined ? '' : `<${tag} class="number">${escapeXml(number)}</${tag}>`}</tr>\n`;
    const start = ({ at, endAt, meterId, name }: ChargeRow): string[] => [
      this.timeOf(at),
      this.timeOf(endAt),
      name === meterId ? name : `${name} (${meterId ?? ''})`,
    ];
    const [billed, others] = [this.charges.filter(isOwed), this.charges.filter((charge) => !isOwed(charge))];
    const kWh = (wh: string | null): string =>
      this.numberOf(
        shiftDecimal(wh ?? '0', -3).replace(
          /^(\d+)\.?(\d*)$/,
          (_, whole: string, part: string) => `${whole}.${part.padEnd(3, '0')}`,
        ),
      );
    const sumWh = billed.reduce((sum, { energyWh }) => addDecimals(sum, energyWh ?? '0'), '0');
    const rate = tariff && `${this.numberOf(tariff.price)} ${tariff.currency}/kWh`;
    const head = [words.begin, words.end, words.meter];
    const title = `${words.title} ${this.month}`;
    return [
      `<!doctype html>\n<html lang="${language}"><meta charset="utf-8"><meta name="viewport" content="width=device-width">`,
      `<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">`,
      `<title>${title}</title><style>${STYLE}</style>\n<h1>${title}</h1>\n<p>${words.user}: <b>${escapeXml(user || words.nobody)}</b></p>\n`,
      `<table><thead>${row('th', [...head, words.proof], 'kWh')}</thead>`,
      ...billed.map((charge) => row('td', [...start(charge), proofs[charge.proof]], kWh(charge.energyWh))),
      row('th', [words.sum, '', '', ''], kWh(sumWh), 'sum'),
      tariff
        ? row(
            'th',
            [words.amount, '', '', rate ?? ''],
            `${this.numberOf(amountOf(shiftDecimal(sumWh, -3), tariff.price))} ${tariff.currency}`,
          )
        : '',
      '</table>',
      others.length > 0 ? `<h2>${words.leftOut}</h2><table><thead>${row('th', [...head, words.reason])}</thead>` : '',
      ...others.map((charge) => row('td', [...start(charge), this.reasonOf(charge)])),
      `${others.length > 0 ? '</table>' : ''}<p><small>${words.note}</small></p></html>\n`,
    ].join('');
  }

  private reasonOf(charge: ChargeRow): string {
    const reason = charge.reasons[0] ?? whyNotOwed(charge);
    return reason ? findingIn(reason, this.request.language) : '';
  }

  private numberOf(exact: string): string {
    return this.request.language === 'de' ? exact.replace('.', ',') : exact;
  }

  private timeOf(instant: number | null): string {
    return instant === null
      ? ''
      : new Date(this.view.calendar.wallOf(instant)).toISOString().slice(0, 16).replace('T', ' ');
  }
}
