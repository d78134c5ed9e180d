// Shows what a file holds, and stores it only on a second click.
import type { ImportSummary } from '../../../lib/store/import-summary';
import type { EditorNode } from '../../common/editor/api';
import { showOutcome, table } from '../../common/editor/fields';
import { post, readFields, readSettings } from './panel';

const PREFIX = 'meterproof-import-';

/** Copies the fields of meter-import's panel, with that node's texts. Gives their names. */
function addFields(node: EditorNode): string[] {
  const catalogue = (node._def as { set: { id: string } }).set.id.replace(/meter-db$/, 'meter-import');
  const template = $('script[data-template-name=meter-import]').text();
  const html = template
    .slice(template.indexOf('<h4'))
    .replaceAll('node-input-', PREFIX)
    .replace(/data-i18n="(\[\w+\])?/g, `$&${catalogue}:`);
  const fields = $('#meterproof-import-fields').html(html) as JQuery & { i18n(): void };
  fields.i18n();
  $(`#${PREFIX}meterId`).attr('list', 'meterproof-meter-ids');
  // Their defaults nearly always fit.
  fields.find('details').append(fields.find('details ~ *'));
  fields.children('h4').remove();
  return fields
    .find('input, select')
    .toArray()
    .map(({ id }) => id.slice(PREFIX.length));
}

function describe(node: EditorNode, { source, from, to, count, values }: ImportSummary): JQuery {
  const timeZone = String(readSettings(node).timeZone);
  const formatTime = (time: string): string =>
    new Date(time).toLocaleString([], {
      dateStyle: 'medium',
      timeStyle: 'short',
      ...(timeZone.includes('/') && { timeZone }),
    });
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
  const names = addFields(node);
  let requests = 0;

  async function send(file: File, isStoring: boolean): Promise<JQuery[]> {
    const request = ++requests;
    store.prop('disabled', true);
    const panel = JSON.stringify({ ...readSettings(node), fields: readFields('import', names), isStoring });
    const answer = await post('import', new Blob([panel, '\n', file], { type: 'application/octet-stream' }));
    const found = describe(node, JSON.parse(await answer.text()) as ImportSummary);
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
  $(['file', ...names].map((name) => `#meterproof-import-${name}`).join()).on('change', run(false));
  store.on('click', run(true));
}
