// The fields of one rate: its date and price, and the rest in a fold.
import { MEDIA } from '../../../lib/billing/tariffs/tariff';
import { isArray, isObject } from '../../../lib/core/objects';
import type { EditorNode } from '../../common/editor/api';
import { asText } from '../../common/editor/fields';

type Fields = Record<string, unknown>;

const GROUPS = {
  bill: ['yearlyCharge', 'vat'],
  subject: ['user', 'meterId', 'medium', 'kwhPerM3'],
  feedIn: ['exportPrice', 'exportSeries'],
  changing: ['priceT1', 'priceT2', 'series'],
};
const WINDOW_FIELDS = ['from', 'to', 'price', 'days', 'months'];

function createControl(node: EditorNode, section: string, name: string): JQuery {
  if (name !== 'medium')
    return $('<input type="text" spellcheck="false">').attr('placeholder', node._(`${section}Hint.${name}`));
  const options = MEDIA.map((medium) =>
    $('<option>')
      .val(medium === 'electricity' ? '' : medium)
      .text(node._(`tariff.medium.${medium}`)),
  );
  return $('<select>').append(options);
}

/** Labels and placeholders are the catalogue's texts under `section`. */
function createFields(node: EditorNode, section: string, names: readonly string[], values: Fields): JQuery {
  const labels = names.map((name) => {
    const text = [values[name]].flat().map(asText).join(', ');
    const control = createControl(node, section, name).attr({ name });
    if (name !== 'medium' || text !== 'electricity') control.val(text);
    return $('<label>')
      .text(node._(`${section}.${name}`))
      .append(control);
  });
  return $('<div class="meterproof-rate-fields">').append(labels);
}

function readFields(controls: JQuery): Fields {
  const pairs = controls.toArray().map((control) => [control.getAttribute('name'), asText($(control).val()).trim()]);
  return Object.fromEntries(pairs.filter(([, value]) => value !== '')) as Fields;
}

function createWindow(node: EditorNode, values: Fields): JQuery {
  const row = createFields(node, 'tariff.window', WINDOW_FIELDS, values).addClass('meterproof-window');
  const remove = $(
    '<button type="button" class="red-ui-button red-ui-button-small"><i class="fa fa-remove"></i></button>',
  )
    .attr('aria-label', node._('tariff.removeWindow'))
    .on('click', () => {
      const parent = row.parent();
      row.remove();
      parent.trigger('change');
    });
  return row.append(remove);
}

export function readRateForm(row: HTMLElement): Fields {
  const windows = $(row)
    .find('.meterproof-window')
    .toArray()
    .map((window) => readFields($(window).find('[name]')))
    .filter((window) => Object.keys(window).length > 0);
  const rate = readFields($(row).find('[name]').not('.meterproof-window *'));
  return windows.length > 0 ? { ...rate, windows } : rate;
}

/** The fold's title tells what is set inside it. */
function summarise(node: EditorNode, rate: Fields): string {
  const details = Object.values(GROUPS)
    .flat()
    .filter((name) => name in rate)
    .map((name) => `${node._(`tariff.rate.${name}`)}: ${asText(rate[name])}`);
  if ('windows' in rate) details.push(node._('tariff.hasWindows'));
  return details.join(' · ') || node._('tariff.more');
}

export function showRateForm(node: EditorNode, row: JQuery, rate: Fields): void {
  const heading = (group: string): JQuery => $('<h4>').text(node._(`tariff.group.${group}`));
  const summary = $('<summary>');
  const fold = $('<details class="meterproof-fold">').append(summary);
  for (const [group, names] of Object.entries(GROUPS))
    fold.append(heading(group), createFields(node, 'tariff.rate', names, rate));
  const windows = $('<div>').append(
    (isArray(rate.windows) ? rate.windows : []).filter(isObject).map((window) => createWindow(node, window)),
  );
  const add = $('<button type="button" class="red-ui-button red-ui-button-small">')
    .text(node._('tariff.addWindow'))
    .on('click', () => void windows.append(createWindow(node, {})));
  fold.append(heading('windows'), windows, add);
  row.append(createFields(node, 'tariff.rate', ['from', 'price'], rate), fold);
  const update = (): void => void summary.text(summarise(node, readRateForm(row[0] as HTMLElement)));
  row.on('change', update);
  update();
}
