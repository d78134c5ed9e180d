// Removes or merges a meter, after a confirmation.
import { callRuntime, type EditorNode } from '../../common/editor/api';
import { showOutcome } from '../../common/editor/fields';
import { readFields, readSettings } from './panel';

const FIELDS = ['action', 'meterId', 'into', 'from', 'to'] as const;

function phraseQuestion(
  node: EditorNode,
  { action, meterId, into, from, to }: Record<(typeof FIELDS)[number], string>,
): string {
  const values = {
    meter: meterId,
    into,
    from: from || node._('db.mend.first'),
    to: to || node._('db.mend.last'),
    // It is shown as text.
    interpolation: { escapeValue: false },
  };
  if (action === 'merge') return node._('db.mend.askMerge', values);
  return node._(from || to ? 'db.mend.askRange' : 'db.mend.askRemove', values);
}

export function prepareMend(node: EditorNode, onDone: () => void): void {
  const result = $('#meterproof-mend-result');
  const showRows = (): void => {
    const isMerge = readFields('mend', FIELDS).action === 'merge';
    $('#meterproof-mend-into').parent().toggle(isMerge);
    $('#meterproof-mend-from, #meterproof-mend-to').parent().toggle(!isMerge);
    result.empty();
  };
  showRows();
  $(FIELDS.map((name) => `#meterproof-mend-${name}`).join()).on('change', showRows);
  $('#meterproof-mend').on('click', () => {
    const fields = readFields('mend', FIELDS);
    if (fields.meterId === '') return;
    const mend = async (): Promise<string> => {
      await callRuntime('meter-db', 'mend', { ...readSettings(node), ...fields });
      onDone();
      return node._('db.mend.done');
    };
    const button = (name: string): JQuery =>
      $('<button type="button" class="red-ui-button">')
        .attr('id', `meterproof-mend-${name}`)
        .text(node._(`db.mend.${name}`));
    const cancel = button('cancel').on('click', () => result.empty());
    const confirm = button('confirm').on('click', () => {
      showOutcome(node, result, mend());
    });
    const question = $('<p class="meterproof-bad">').text(`${phraseQuestion(node, fields)} ${node._('db.mend.final')}`);
    result.empty().removeClass('meterproof-bad').append(question, confirm, ' ', cancel);
    cancel.trigger('focus');
  });
}
