// A statement as one HTML page to print. It loads nothing and runs no script.
import { roundDecimal, sumDecimals } from '../../core/decimal';
import { addTo } from '../../core/objects';
import { DAY_MS } from '../../core/time';
import { escapeXml as escape } from '../../receipts/xml';
import type { Language } from '../wording';
import { formatDate, formatDateTime, formatKWh, formatNumber, formatPositions } from './page-format';
import { pageStyle } from './page-style';
import { Phrases } from './phrases';
import { isReversal, type LeftOut, type Statement, type StatementLine } from './statement';
import type { StatementWords } from './words/en';

const POLICY = "default-src 'none'; style-src 'unsafe-inline'";

const cell = (style: string, html: string): string => `<td class="${style}">${html}</td>`;
const twoLines = (first: string, second: string): string => first + (second && `<br><small>${second}</small>`);
const countPlaces = (exact: string | null): number => exact?.split('.')[1]?.length ?? 0;

class Page {
  private readonly phrases: Phrases;
  private readonly words: StatementWords;
  private readonly isOfPerson: boolean;
  private readonly currency: string;
  /** The same for every line, so that the decimal marks stand under each other. */
  private readonly places: { kWh: number; price: number };

  constructor(
    private readonly statement: Statement,
    language: Language,
  ) {
    this.phrases = new Phrases(language);
    this.words = this.phrases.words;
    this.isOfPerson = statement.subject === 'person';
    this.currency = escape(statement.currency ?? '');
    const charges = statement.lines.filter(({ kind }) => kind === 'charge');
    const most = (texts: (string | null)[]): number => texts.reduce((max, text) => Math.max(max, countPlaces(text)), 0);
    this.places = {
      kWh: 3 + most(charges.flatMap(({ beginWh, endWh, energyWh }) => [beginWh, endWh, energyWh])),
      price: Math.max(2, most(charges.map(({ price }) => price))),
    };
  }

  write(): string {
    const { statement, words, phrases } = this;
    const { number, month, subject, isPartial, priceMissing } = statement;
    const status = number === null ? words.draft : words.numbered(number);
    const title = `${words.title[subject]} ${phrases.month(month)}`;
    return [
      '<!doctype html>',
      `<html lang="${phrases.language}"><meta charset="utf-8"><meta name="viewport" content="width=device-width">`,
      `<meta http-equiv="Content-Security-Policy" content="${POLICY}">`,
      `<title>${title}, ${escape(statement.user ?? statement.meterName ?? words.nobody)}</title>`,
      `<style>${pageStyle(`${title} · ${status}`, words.page)}</style>`,
      `<header><h1>${words.title[subject]} <span>${phrases.month(month)}</span></h1>`,
      `<p${number === null ? ' class="warning"' : ''}>${status}</p></header><main>`,
      this.parties(),
      isPartial ? `<p class="warning">${words.partial}</p>` : '',
      priceMissing ? `<p class="warning">${words.priceMissing}</p>` : '',
      this.table(),
      this.leftOut(),
      `<div class="notes">${this.notes()}<p class="signature"><small>${words.signature}</small></p></div></main>`,
      `<footer>${words.disclaimer}</footer></html>\n`,
    ].join('\n');
  }

  private parties(): string {
    const { statement, words } = this;
    const { issuer, user, note, meterId, meterName, issuedAt, from, to, timeZone, amount } = statement;
    const party = (heading: string, [name = '', ...rest]: string[]): string =>
      `<section><h2>${heading}</h2><b>${escape(name)}</b>${rest.map((line) => `\n${escape(line)}`).join('')}</section>`;
    const ids = new Set(statement.lines.flatMap((line) => (line.user && line.user !== user ? line.user : [])));
    const meter = [...new Set([meterName ?? '', meterId ?? ''])];
    const person = [
      user ?? words.nobody,
      ...note.split(/\r?\n/),
      ids.size > 0 ? `${words.userIds}: ${[...ids].join(', ')}` : '',
      meterId === null ? '' : `${words.meter}: ${meter.join(', ')}`,
    ];
    const lastDay = new Date(Date.parse(to.slice(0, 10)) - DAY_MS).toISOString();
    const facts = [
      [words.issuedAt, issuedAt === null ? '' : formatDate(words, issuedAt)],
      [words.period, `${formatDate(words, from)} – ${formatDate(words, lastDay)}`],
      [words.timeZone, escape(timeZone)],
      [words.total, amount === null ? '' : `<b>${this.number(amount)} ${this.currency}</b>`],
    ];
    return [
      '<div class="parties">',
      issuer && party(words.issuer, issuer.split(/\r?\n/)),
      this.isOfPerson ? party(words.person, person.filter(Boolean)) : party(words.meter, meter),
      `<dl>${facts.map(([name = '', value]) => (value ? `<dt>${name}</dt><dd>${value}</dd>` : '')).join('')}</dl></div>`,
    ].join('');
  }

  private table(): string {
    const { statement, words, currency, isOfPerson } = this;
    const isNet = statement.vat.length > 0;
    // The lines of a meter have different units, so each cell names its own.
    const unit = (text: string): string => (isOfPerson ? `<br>${text}` : '');
    const numberHeads = [
      words.readings + unit('kWh'),
      words.quantity + unit('kWh'),
      ...(statement.currency === null
        ? []
        : [
            (isNet ? words.netPrice : words.price) + unit(`${currency}/kWh`),
            `${isNet ? words.netAmount : words.amount}<br>${currency}`,
          ]),
    ];
    const heads = [words.position, `${words.begin}<br>${words.end}`, isOfPerson ? words.meter : words.item];
    const width = heads.length + numberHeads.length;
    const firstCorrection = statement.lines.findIndex(({ correction }) => correction);
    const bodies = statement.lines.map((line, index) => {
      const remark = escape(this.phrases.correction(line));
      return [
        '<tbody>',
        index === firstCorrection ? `<tr class="section"><th colspan="${width}">${words.corrections}</th></tr>` : '',
        `<tr>${this.cells(line, index + 1)}</tr>`,
        remark && `<tr class="remark"><td></td><td colspan="${width - 1}">${remark}</td></tr>`,
        '</tbody>',
      ].join('');
    });
    return [
      `<div class="table"><table><thead><tr>${heads.map((head) => `<th>${head}</th>`).join('')}`,
      `${numberHeads.map((head) => `<th class="number">${head}</th>`).join('')}</tr></thead>`,
      ...(bodies.length > 0 ? bodies : [`<tbody><tr><td colspan="${width}">${words.nothing}</td></tr></tbody>`]),
      `<tbody class="totals">${this.totals()}</tbody></table></div>`,
    ].join('\n');
  }

  private cells(line: StatementLine, position: number): string {
    const { words, isOfPerson } = this;
    const reading = (wh: string | null, m3?: string | null): string => this.quantity(wh, m3) || '–';
    const estimate = line.isEstimate ? '≈ ' : '';
    const quantity = line.days
      ? `${this.number(line.days)} ${words.days}`
      : this.quantity(line.energyWh, line.volumeM3);
    const cells = [
      cell('time', String(position)),
      cell('time', this.times(line)),
      cell('text', isOfPerson ? this.meter(line) : this.phrases.item(line)),
      cell('number', line.days ? '' : `${reading(line.beginWh, line.beginM3)}<br>${reading(line.endWh, line.endM3)}`),
      cell('number', (isOfPerson ? '' : estimate) + quantity),
    ];
    if (this.statement.currency === null) return cells.join('');
    const amount = line.amount === null ? words.unpriced : estimate + this.number(line.amount);
    return [...cells, cell('number', this.price(line)), cell('number', amount)].join('');
  }

  private price({ price, isAveragePrice, days, energyWh }: StatementLine): string {
    if (price === null) return '–';
    const text = (isAveragePrice ? 'Ø ' : '') + formatNumber(this.words, price, this.places.price);
    if (this.isOfPerson) return text;
    return twoLines(text, `${this.currency}/${days ? this.words.year : energyWh === null ? 'm³' : 'kWh'}`);
  }

  /** A volume that is priced by the kWh shows both. */
  private quantity(wh: string | null, m3?: string | null): string {
    const { words, isOfPerson } = this;
    const kWh = wh === null ? '' : formatKWh(words, wh, isOfPerson, this.places.kWh) + (isOfPerson ? '' : ' kWh');
    return m3 ? `${this.number(roundDecimal(m3, 3))} m³${kWh && `<br>${kWh}`}` : kWh;
  }

  private totals(): string {
    const { words, currency } = this;
    const { energyWh, volumeM3, net, vat, amount, currency: code } = this.statement;
    const money = (exact: string | null): string => (exact === null ? words.unpriced : this.number(exact));
    const quantity = cell('number', this.quantity(volumeM3 && energyWh === '0' ? null : energyWh, volumeM3));
    if (code === null) return `<tr><th colspan="4">${words.sum}</th>${quantity}</tr>`;
    const total = amount === null ? words.unpriced : `${money(amount)} ${currency}`;
    const sumRow = (label: string, text: string): string =>
      `<tr><th colspan="4">${label}</th>${quantity}<td class="number" colspan="2">${text}</td></tr>`;
    const row = (label: string, text: string): string =>
      `<tr><th colspan="5">${label}</th><td class="number" colspan="2">${text}</td></tr>`;
    if (vat.length === 0) return sumRow(words.total, total);
    const taxes = vat.map((tax) => row(words.vat(this.number(tax.percent), money(tax.net)), money(tax.amount)));
    return [sumRow(words.netSum, money(net)), ...taxes, row(words.total, total)].join('');
  }

  private leftOut(): string {
    const { statement, words, phrases } = this;
    if (statement.leftOut.length === 0) return '';
    const rows = statement.leftOut.map((one) => {
      const reason = escape(phrases.reason(one.reason, one.number));
      return `<tbody><tr>${cell('time', this.times(one))}${cell('text', this.meter(one))}${cell('text', reason)}</tr></tbody>`;
    });
    const heads = `<th>${words.begin}<br>${words.end}</th><th>${words.meter}</th><th>${words.reason}</th>`;
    return `<h2>${words.leftOut}</h2><div class="table"><table><thead><tr>${heads}</tr></thead>${rows.join('\n')}</table></div>`;
  }

  /** Each sentence once, with the lines that it is true of. */
  private notes(): string {
    const { statement, words, phrases } = this;
    const { lines } = statement;
    const proofs = new Map<string, number[]>();
    const warnings = new Map<string, number[]>();
    lines.forEach((line, index) => {
      if (line.proof) addTo(proofs, words.proof[line.proof], index + 1);
      for (const text of new Set(line.warnings.map((one) => phrases.reason(one)))) addTo(warnings, text, index + 1);
    });
    if (proofs.size === 0) return '';
    const withLines = ([text, positions]: [string, number[]]): string =>
      `<b>${words.lines(formatPositions(positions), positions.length)}:</b> ${escape(text)}`;
    const proven = lines.filter((line) => line.kind === 'charge' && !isReversal(line));
    const provenWh = sumDecimals(proven.map(({ energyWh }) => energyWh ?? '0'));
    const notes = [
      ...(proofs.size === 1 ? proofs.keys() : [...proofs].map(withLines)),
      ...[...warnings].map(withLines),
      this.isOfPerson ? '' : words.interpolated,
      lines.some(({ isAveragePrice }) => isAveragePrice) ? words.average : '',
      lines.some(({ isEstimate }) => isEstimate) ? words.estimate[statement.subject] : '',
      [
        proven.length > 0 ? words.receipts(this.quantity(provenWh)) : '',
        this.isOfPerson && lines.some(isReversal) ? words.noReversedReceipts : '',
      ]
        .join(' ')
        .trim(),
    ];
    return `<h2>${words.proofTitle}</h2>${notes.map((note) => note && `<p>${note}</p>`).join('')}`;
  }

  private times({ begin, end }: Pick<LeftOut, 'begin' | 'end'>): string {
    return `${formatDateTime(this.words, begin)}<br>${end === null ? '–' : formatDateTime(this.words, end)}`;
  }

  private meter({ meterId, meterName }: Pick<LeftOut, 'meterId' | 'meterName'>): string {
    return twoLines(escape(meterName ?? '–'), meterName === meterId ? '' : escape(meterId ?? ''));
  }

  private number(exact: string): string {
    return formatNumber(this.words, exact);
  }
}

export function writePage(statement: Statement, language: Language): string {
  return new Page(statement, language).write();
}
