import { callRuntime, DB_DEFAULTS, registerConfigNode, type EditorNode } from '../common/editor/api';
import { field, preparePanel, showOutcome, showRowsBy, asText } from '../common/editor/fields';
import { asRows, RowList } from '../common/editor/row-list';

const entries = new RowList('#meterproof-entries', 'keys', { meterId: 34, publicKey: 66 });

/** Checks a field's text at once, and again when the typing pauses. */
function checkWhileTyped(
  node: EditorNode,
  input: JQuery,
  result: JQuery,
  check: (text: string) => Promise<string>,
): void {
  let timer: number | undefined;
  const run = (): void => {
    const text = asText(input.val());
    showOutcome(node, result, text.trim() === '' ? Promise.resolve('') : check(text));
  };
  input.on('input', () => {
    clearTimeout(timer);
    timer = window.setTimeout(run, 250);
  });
  if (asText(input.val()) !== '') run();
}

function checkRow(node: EditorNode, row: JQuery, key: JQuery): void {
  const result = $('<div class="meterproof-result">').css({ 'font-size': 12, 'margin-bottom': 0 }).appendTo(row);
  checkWhileTyped(node, key, result, async (text) => {
    const { curve, fingerprint } = await callRuntime<Record<string, string>>('meter-keys', 'check', {
      publicKey: text,
    });
    return `✓ ${curve ?? ''} · ${fingerprint ?? ''}`;
  });
}

/** A password field holds one line and is never shown again, so the list is typed beside it. */
function prepareSecrets(node: EditorNode, count: (route: string) => (list: string) => Promise<string>): void {
  const credential = field('decryptionKeys', true);
  const list = $('#meterproof-secrets');
  const result = $('#meterproof-secrets-result');
  const stored = asText(credential.val());
  if (stored !== '') result.text(node._('keys.stored'));
  list.on('input', () => {
    // Not trimmed, since a tab at its start is an empty column.
    const text = asText(list.val());
    credential.val(text.trim() === '' ? stored : text.replace(/[\r\n]+/g, '|'));
  });
  checkWhileTyped(node, list, result, count('check-secrets'));
  $('#meterproof-secrets-clear')
    .toggle(stored !== '')
    .on('click', () => {
      credential.add(list).val('');
      result.empty();
    });
}

function prepareForgetting(node: EditorNode): void {
  $('#meterproof-forget').on('click', () => {
    const request = { id: node.id, meterId: $('#meterproof-forget-id').val() };
    const outcome = callRuntime<{ wasLearned: boolean }>('meter-keys', 'forget', request);
    showOutcome(
      node,
      $('#meterproof-forget-result'),
      outcome.then(({ wasLearned }) => node._(wasLearned ? 'keys.forgotten' : 'keys.notLearned')),
    );
  });
}

registerConfigNode('meter-keys', {
  defaults: {
    entries: {
      value: [],
      validate: (given) => asRows(given).every(({ publicKey }) => publicKey),
    },
    list: { value: '' },
    file: { value: '' },
    policy: { value: 'reject' },
    ...DB_DEFAULTS,
  },
  credentials: { decryptionKeys: { type: 'password' } },
  label() {
    return asText(this.name) || 'meter keys';
  },
  oneditprepare() {
    preparePanel(true);
    showRowsBy('policy', true);
    entries.prepare(this, this.entries, (row, key) => {
      checkRow(this, row, key);
    });
    // Room for three keys, each with the line that checks it.
    $('#meterproof-entries').parent().css('min-height', 220);
    prepareForgetting(this);
    const count =
      (route: string, name = 'list') =>
      async (text: string) =>
        this._('keys.listed', {
          number: (await callRuntime<{ count: number }>('meter-keys', route, { [name]: text })).count,
        });
    checkWhileTyped(this, field('file', true), $('#meterproof-file-result'), count('check-list', 'file'));
    checkWhileTyped(this, field('list', true), $('#meterproof-list-result'), count('check-list'));
    prepareSecrets(this, count);
  },
  oneditsave() {
    this.entries = entries.read();
  },
});
