import type { ChargeRow, Month, Selection } from '../../../lib/outputs/charge-views';
import { inLanguage } from '../../../lib/outputs/wording';
import type { ChargeSum } from '../../../lib/store/charges/charge-sums';
import { Context } from '../../common/client/context';
import { button, download, fill, make, table, type Child } from '../../common/client/dom';
import type { WidgetLink } from '../../common/widget';
import style from './charges.css';

const REFRESH_MS = 10_000;
const MOST_SUMS_SHOWN = 50;

const WORDS = {
  empty: ['No charges in this month.', 'Keine Ladevorgänge in diesem Monat.'],
  allUsers: ['All users', 'Alle Nutzer'],
  allMeters: ['All meters', 'Alle Zähler'],
  nobody: ['(none)', '(keiner)'],
  billable: ['billable', 'abrechenbar'],
  unbillable: ['not billable', 'nicht abrechenbar'],
  user: ['User', 'Nutzer'],
  meter: ['Meter', 'Zähler'],
  charges: ['Charges', 'Vorgänge'],
  energy: ['Energy', 'Energie'],
  time: ['Time', 'Zeit'],
  verdict: ['Verdict', 'Ergebnis'],
  statement: ['Statement', 'Abrechnung'],
  print: ['Print', 'Drucken'],
  receipt: ['Receipt', 'Beleg'],
} as const;

class Charges {
  readonly element = make('div', 'mp-stack');
  private readonly words: Record<keyof typeof WORDS, string>;
  private readonly refresh: () => void;
  private selection: Selection & { page?: number } = {};

  constructor(private readonly context: Context) {
    this.words = inLanguage(WORDS, context.language);
    this.refresh = context.follow<Month>('month', () => ({ ...this.selection }), REFRESH_MS, this.draw.bind(this));
  }

  private select(changes: Selection & { page?: number }): void {
    this.selection = { ...this.selection, page: 0, ...changes };
    this.refresh();
  }

  private draw(month: Month): void {
    const { context, words } = this;
    const { formats } = context;
    const { sum, earlier, later, users, meters, items } = month;
    const goTo = (time: number | null): (() => void) | false =>
      time !== null && this.select.bind(this, { month: time });
    const sumsOf = <Sum extends ChargeSum>(
      title: string,
      sums: Sum[],
      chosen: string | undefined,
      nameOf: (own: Sum) => string,
      more?: (own: Sum) => Child,
    ): HTMLElement => {
      const columns = [
        { title },
        ...[words.charges, words.energy, ...(more ? [words.statement] : [])].map((text) => ({
          title: text,
          isNumber: true,
        })),
      ];
      const shown = sums.filter(({ key }) => key === (chosen ?? key)).slice(0, MOST_SUMS_SHOWN);
      return make(
        'div',
        '',
        table(
          columns,
          shown.map((own) => [
            nameOf(own) || words.nobody,
            formats.number(own.billable),
            formats.billed(own.wh),
            ...(more ? [more(own)] : []),
          ]),
        ),
      );
    };
    const columns = [
      { title: words.time },
      { title: words.meter },
      { title: words.user },
      { title: words.energy, isNumber: true },
      { title: words.verdict },
      { title: '', isNumber: true },
    ];
    fill(
      this.element,
      make(
        'div',
        'mp-bar',
        context.stepper(formats.time(month.from, 'month'), goTo(earlier), goTo(later)),
        make(
          'div',
          'mp-group',
          this.filter(
            'user',
            words.allUsers,
            users.map(({ key }) => [key, key]),
          ),
          this.filter(
            'meterId',
            words.allMeters,
            meters.map(({ key, name }) => [key, name]),
          ),
        ),
      ),
      ...(items.length === 0
        ? [make('p', '', words.empty)]
        : [
            make(
              'p',
              'mp-total',
              formats.billed(sum.wh),
              make('span', '', `${formats.number(sum.billable)} ${words.billable}`),
              sum.unbillable > 0 && make('span', 'mp-bad', `${formats.number(sum.unbillable)} ${words.unbillable}`),
            ),
            make(
              'div',
              'mp-sums',
              sumsOf(
                words.user,
                users,
                this.selection.user,
                ({ key }) => key,
                ({ key }) => this.statementButtons(month, key),
              ),
              sumsOf(words.meter, meters, this.selection.meterId, ({ name }) => name),
            ),
            table(columns, items.map(this.cellsOf.bind(this)), 'mp-charges'),
          ]),
      context.pager(month, (page) => {
        this.select({ page });
      }),
    );
  }

  private filter(field: 'user' | 'meterId', all: string, found: [key: string, name: string][]): HTMLElement {
    const chosen = this.selection[field];
    const choices =
      chosen === undefined || found.some(([key]) => key === chosen) ? found : [[chosen, chosen], ...found];
    const options = choices.map(([key, name = '']) =>
      make('option', { selected: key === chosen }, name || this.words.nobody),
    );
    const onchange = (): void => {
      this.select({ [field]: choices[list.selectedIndex - 1]?.[0] });
    };
    const list: HTMLSelectElement = make(
      'select',
      { className: 'mp-field', ariaLabel: all, onchange },
      make('option', '', all),
      ...options,
    );
    return list;
  }

  private cellsOf({ id, at, endAt, name, user, energyWh, proof, reasons: [reason] }: ChargeRow): Child[] {
    const { context } = this;
    const { formats } = context;
    const isSameDay = endAt !== null && formats.time(at, 'day') === formats.time(endAt, 'day');
    const fetchReceipt = async (): Promise<void> => {
      const xml = await context.ask<string>('receipt', { id });
      if (xml) download(`receipt-${id.slice(0, 8)}.xml`, 'application/xml', xml);
    };
    return [
      formats.time(at, 'moment') + (endAt === null ? '' : ` – ${formats.time(endAt, isSameDay ? 'clock' : 'moment')}`),
      name,
      user,
      energyWh !== null && formats.billed(energyWh),
      reason ? make('span', 'mp-bad', context.finding(reason)) : context.proof(proof),
      button(this.words.receipt, () => void fetchReceipt()),
    ];
  }

  private statementButtons({ from }: Month, user: string): HTMLElement {
    const { context } = this;
    const fetchAs = (form: string): Promise<{ month: string; text: string } | undefined> =>
      context.ask('statement', {
        month: from,
        user,
        meterId: this.selection.meterId,
        language: context.language,
        form,
      });
    const save = async (): Promise<void> => {
      const statement = await fetchAs('csv');
      if (statement) download(`charges-${statement.month}-${user}.csv`, 'text/csv', statement.text);
    };
    const show = async (): Promise<void> => {
      // Opened within the click, or it would count as a pop-up.
      const page = window.open();
      const statement = await fetchAs('html');
      if (!statement) page?.close();
      else if (page) page.location.href = URL.createObjectURL(new Blob([statement.text], { type: 'text/html' }));
      else download(`charges-${statement.month}-${user}.html`, 'text/html', statement.text);
    };
    return make(
      'span',
      'mp-group',
      button(this.words.print, () => void show()),
      button('CSV', () => void save()),
    );
  }
}

export function start(root: HTMLElement, link: WidgetLink): () => void {
  const context = new Context(root, link, style);
  return context.show(new Charges(context).element);
}
