// Shows what a file holds, and stores it only on a second click.
import type { summariseImport } from '../../../lib/store/import-file';
import type { EditorNode } from '../../common/editor/api';
import { showOutcome, table } from '../../common/editor/fields';
import { post, readFields, readSettings } from './panel';

type Summary = ReturnType<typeof summariseImport>;

const FIELDS = ['meterId', 'column', 'value', 'unit', 'dateOrder'] as const;

function describe(node: EditorNode, { source, from, to, count, values }: Summary): JQuery {
  const timeZone = String(readSettings(node).timeZone);
  const formatTime = (time: string): string =>
    new Date(time).toLocaleString([], { dateStyle: 'medium', timeStyle: 'short', ...(timeZone.includes('/') && { timeZone }) });
  const formatSum = (sum: number, unit: string): string =>
    unit === 'Wh' ? `${(sum / 1000).toLocaleString()} kWh` : `${sum.toLocaleString()} ${unit}`;
  return table([
    [node._('db.import.source'), source],
    [node._('db.import.span'), `${formatTime(from)} – ${formatTime(to)}`],
    [node._('db.import.count'), count.toLocaleString()],
    ...values.map(({ name, sum, unit }) => [name, formatSum(sum, unit)]),
  ]);
}

export function prepareImport(node: EditorNode, onStored: () => void): void {
  const chooser = $<HTMLInputElement>('#meterproof-import-file');
  const store = $('#meterproof-import-store');
  let requests = 0;

  async function send(file: File, isStoring: boolean): Promise<JQuery[]> {
    const request = ++requests;
    store.prop('disabled', true);
    const fields = JSON.stringify({ ...readSettings(node), ...readFields('import', FIELDS), isStoring });
    const answer = await post('import', new Blob([fields, '\n', file], { type: 'application/octet-stream' }));
    const found = describe(node, JSON.parse(await answer.text()) as Summary);
    // Only what was shown last may be stored.
    store.prop('disabled', isStoring || request !== requests);
    if (!isStoring) return [found];
    onStored();
    return [found, $('<div class="meterproof-good">').text(node._('db.import.stored'))];
  }

  const run = (isStoring: boolean) => (): void => {
    const file = chooser[0]?.files?.[0];
    if (file) showOutcome(node, $('#meterproof-import-result'), send(file, isStoring));
  };
  $(['file', ...FIELDS].map((name) => `#meterproof-import-${name}`).join()).on('change', run(false));
  store.on('click', run(true));
}
