// The meters that the running node has heard, for picking one's own among the neighbours'.
import type { HeardMeter } from '../../../lib/meters/heard-meters';
import { callRuntime, type EditorNode } from './api';
import { showOutcome, asText } from './fields';

const idsField = (): JQuery => $('#meterproof-meter-ids');

function idsIn(value: unknown): string[] {
  const items = Array.isArray(value) ? value.map(asText) : asText(value).split(/[,;\n]/);
  return items.map((id) => id.trim()).filter(Boolean);
}

export const chosenIds = (): string[] => idsIn(idsField().val());

/** An id may be written as the whole nameplate number, in groups, or without its leading zeros. */
const names = (written: string, meterId: string): boolean =>
  written
    .replace(/[\s:-]/g, '')
    .toUpperCase()
    .padStart(8, '0')
    .endsWith(meterId);

function createRow(node: EditorNode, { meterId, maker, medium, isEncrypted, outcome }: HeardMeter): JQuery {
  const box = $('<input type="checkbox">').attr('aria-label', meterId).val(meterId);
  box.on('change', () => {
    const others = chosenIds().filter((id) => !names(id, meterId));
    idsField().val((box.is(':checked') ? [...others, meterId] : others).join(', '));
  });
  const cells = [
    meterId,
    maker,
    node._(`common.mbus.medium.${medium}`),
    isEncrypted === null ? '' : node._(isEncrypted ? 'common.mbus.heard.encrypted' : 'common.mbus.heard.plain'),
    outcome === 'read' || outcome === 'skipped' ? node._(`common.mbus.heard.${outcome}`) : outcome,
  ];
  return $('<tr>').append($('<td>').append(box), ...cells.map((cell) => $('<td>').text(cell)));
}

function tickChosen(list: JQuery): JQuery {
  const chosen = chosenIds();
  list.find('input').each((_, box) => void (box.checked = chosen.some((id) => names(id, box.value))));
  return list;
}

export function prepareHeardMeters(node: EditorNode): void {
  const list = $('#meterproof-heard');
  const load = (): void => {
    const outcome = callRuntime<HeardMeter[]>(node.type, 'heard', { id: node.id }).then((meters) => {
      if (meters.length === 0) return node._('common.mbus.heard.none');
      list.closest('details').prop('open', true);
      return tickChosen($('<table class="meterproof-table">').append(meters.map((meter) => createRow(node, meter))));
    });
    showOutcome(node, list, outcome);
  };
  idsField()
    .val(idsIn(node.meterIds).join(', '))
    .on('input', () => tickChosen(list));
  $('#meterproof-heard-refresh').on('click', load);
  load();
}
