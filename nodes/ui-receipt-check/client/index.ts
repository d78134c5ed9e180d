import type { Report, ReportKey, ReportRow } from '../../../lib/outputs/receipt-report';
import { inLanguage } from '../../../lib/outputs/wording';
import { Context } from '../../common/client/context';
import { fill, make, table, type Child } from '../../common/client/dom';
import type { WidgetLink } from '../../common/widget';
import style from './check.css';

const WORDS = {
  drop: ['Drop a receipt here, or choose a file', 'Beleg hier ablegen oder Datei wählen'],
  kinds: [
    'XML, OCMF, OCPP, OCPI, CSV, ZIP or PDF, up to 32 MiB',
    'XML, OCMF, OCPP, OCPI, CSV, ZIP oder PDF, bis 32 MiB',
  ],
  ownKey: ['Public key, if the file has none', 'Öffentlicher Schlüssel, falls die Datei keinen enthält'],
  working: ['Checking…', 'Wird geprüft…'],
  billable: ['Billable', 'Abrechenbar'],
  unbillable: ['Not billable', 'Nicht abrechenbar'],
  invoiceDiffers: ['The invoice is not the signed energy', 'Die Rechnung weicht von der signierten Energie ab'],
  of: ['of', 'von'],
  countsBillable: ['billable', 'abrechenbar'],
  compare: [
    'This holds only if the key below is the one on the charger.',
    'Das gilt nur, wenn der Schlüssel unten der auf der Ladesäule ist.',
  ],
  begin: ['Begin', 'Beginn'],
  end: ['End', 'Ende'],
  meter: ['Meter', 'Zähler'],
  user: ['User', 'Nutzer'],
  signed: ['Signed', 'Signiert'],
  invoiced: ['Invoiced', 'Berechnet'],
  verdict: ['Verdict', 'Ergebnis'],
  more: ['Further charges, in the sum but not listed', 'Weitere Vorgänge, in der Summe, aber nicht aufgeführt'],
  notes: ['Notes', 'Hinweise'],
  keys: ["Compare with the key on the charger's label", 'Mit dem Schlüssel auf der Ladesäule vergleichen'],
  pinned: ['is the pinned key', 'ist der hinterlegte Schlüssel'],
  fingerprint: ['Fingerprint', 'Fingerabdruck'],
} as const;

type Words = Record<keyof typeof WORDS, string>;

function verdictOf(context: Context, words: Words, name: string, report: Report): HTMLElement {
  const { count, billable, invoicesDiffering, proof, sumWh, rows } = report;
  const sum = context.formats.billed(sumWh);
  const [kind, title] =
    billable === 0
      ? ['bad', words.unbillable]
      : billable < count
        ? ['bad', `${words.unbillable}: ${count - billable} ${words.of} ${count}`]
        : invoicesDiffering > 0
          ? ['bad', words.invoiceDiffers]
          : [proof === 'pinned-signature' ? 'good' : 'warn', `${words.billable}: ${sum}`];
  const reason = count === 1 ? rows[0]?.reasons[0] : undefined;
  return make(
    'div',
    { className: `mp-verdict mp-banner mp-${kind}`, role: 'status' },
    make('h3', '', title),
    make(
      'p',
      '',
      reason ? context.finding(reason) : `${billable} ${words.of} ${count} ${words.countsBillable} · ${sum}`,
    ),
    billable > 0 &&
      make('p', '', context.proof(proof), proof === 'signature' && make('span', '', ` · ${words.compare}`)),
    make('p', 'mp-quiet', name),
  );
}

function rowsOf(context: Context, words: Words, { rows }: Report): HTMLElement {
  const hasInvoice = rows.some(({ invoicedWh }) => invoicedWh !== undefined);
  const energy = (wh?: string | null): Child => typeof wh === 'string' && context.formats.billed(wh);
  // As the meter signed it, since not every meter tells its zone.
  const time = (signed: string | null): Child => signed?.slice(0, 16).replace('T', ' ');
  const verdict = ({ reasons: [reason], invoiceDiffers }: ReportRow): HTMLElement =>
    reason
      ? make('span', 'mp-bad', context.finding(reason))
      : make('span', invoiceDiffers ? 'mp-bad' : 'mp-good', invoiceDiffers ? words.invoiceDiffers : words.billable);
  const columns = [
    ...[words.begin, words.end, words.meter, words.user].map((title) => ({ title })),
    ...[words.signed, ...(hasInvoice ? [words.invoiced] : [])].map((title) => ({ title, isNumber: true })),
    { title: words.verdict },
  ];
  const cellsOf = (row: ReportRow): Child[] => [
    time(row.begin),
    time(row.end),
    row.name,
    row.user,
    energy(row.energyWh),
    ...(hasInvoice ? [energy(row.invoicedWh)] : []),
    verdict(row),
  ];
  return make('div', 'mp-rows', table(columns, rows.map(cellsOf)));
}

function keyOf(words: Words, { meterId, publicKey, fingerprint, isPinned }: ReportKey): HTMLElement {
  const notes = [meterId, `${words.fingerprint} ${fingerprint}`, isPinned && words.pinned].filter(Boolean).join(' · ');
  return make(
    'div',
    '',
    make('span', 'mp-quiet', notes),
    make('code', 'mp-key', publicKey.toUpperCase().replace(/.{4}(?!$)/g, '$& ')),
  );
}

function viewOf(context: Context, words: Words, name: string, report: Report): Child[] {
  const { count, rows, warnings, keys } = report;
  const notes = warnings.map((warning) =>
    make('li', '', context.finding(warning), count > 1 && make('span', 'mp-quiet', ` (${warning.count}×)`)),
  );
  return [
    verdictOf(context, words, name, report),
    rows.some((row) => count > 1 || row.name !== null || row.begin !== null) && rowsOf(context, words, report),
    count > rows.length && make('p', 'mp-quiet', `${words.more}: ${context.formats.number(count - rows.length)}`),
    notes.length > 0 && make('div', '', make('h4', '', words.notes), make('ul', 'mp-notes', ...notes)),
    keys.length > 0 && make('div', '', make('h4', '', words.keys), ...keys.map((key) => keyOf(words, key))),
  ];
}

export function start(root: HTMLElement, link: WidgetLink): () => void {
  const context = new Context(root, link, style);
  const words = inLanguage(WORDS, context.language);
  const result = make('div', 'mp-stack');
  let [turn, file] = [0, undefined as File | undefined];
  const check = async (): Promise<void> => {
    const [own, checked] = [++turn, file];
    if (!checked) return;
    fill(result, make('p', '', words.working));
    const report = await context.ask<Report>('check', { publicKey: key.value.trim() || undefined }, checked);
    if (own === turn) fill(result, ...(report ? viewOf(context, words, checked.name, report) : []));
  };
  const onchange = (): void => {
    file = picker.files?.[0] ?? file;
    // So that the same file can be chosen again after it was edited.
    picker.value = '';
    void check();
  };
  const picker: HTMLInputElement = make('input', { type: 'file', ariaLabel: words.drop, title: '', onchange });
  const key = make('input', {
    className: 'mp-field',
    placeholder: words.ownKey,
    ariaLabel: words.ownKey,
    spellcheck: false,
    onchange: () => void check(),
  });
  return context.show(
    make('div', 'mp-drop', make('b', '', words.drop), make('span', 'mp-quiet', words.kinds), picker),
    result,
    key,
  );
}
