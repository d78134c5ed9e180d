import { callRuntime, registerConfigNode, type EditorNode } from '../common/editor/api';
import { field, preparePanel, showOutcome, textOf } from '../common/editor/fields';

interface Entry {
  meterId?: string;
  publicKey?: string;
}

const entriesOf = (value: unknown): Entry[] => (Array.isArray(value) ? (value as Entry[]) : []);

/** Checks a field's text at once, and again when the typing pauses. */
function checkWhileTyped(
  node: EditorNode,
  input: JQuery,
  result: JQuery,
  check: (text: string) => Promise<string>,
): void {
  let timer: number | undefined;
  const run = (): void => {
    const text = textOf(input.val()).trim();
    showOutcome(node, result, text === '' ? Promise.resolve('') : check(text));
  };
  input.on('input', () => {
    clearTimeout(timer);
    timer = window.setTimeout(run, 250);
  });
  if (textOf(input.val()) !== '') run();
}

function addRow(node: EditorNode, row: JQuery, { meterId = '', publicKey = '' }: Entry): void {
  const input = (name: string, width: string, value: string): JQuery =>
    $('<input type="text" spellcheck="false">')
      .attr({ name, placeholder: node._(`keys.${name}`) })
      .css({ width })
      .val(value);
  const key = input('publicKey', 'calc(66% - 6px)', publicKey).css('margin-left', 6);
  const result = $('<div class="meterproof-result">').css({ 'font-size': 12, 'margin-bottom': 0 });
  row.append(input('meterId', '34%', meterId), key, result);
  checkWhileTyped(node, key, result, async (text) => {
    const { curve, fingerprint } = await callRuntime<Record<string, string>>('meter-keys', 'check', {
      publicKey: text,
    });
    return `✓ ${curve ?? ''} · ${fingerprint ?? ''}`;
  });
}

/** A password field holds one line and is never shown again, so the list is typed beside it. */
function prepareSecrets(node: EditorNode, count: (route: string) => (list: string) => Promise<string>): void {
  const [credential, list, result] = [
    field('decryptionKeys', true),
    $('#meterproof-secrets'),
    $('#meterproof-secrets-result'),
  ];
  const stored = textOf(credential.val());
  if (stored !== '') result.text(node._('keys.stored'));
  list.on('input', () =>
    credential.val(
      textOf(list.val())
        .trim()
        .replace(/[\r\n]+/g, '|') || stored,
    ),
  );
  checkWhileTyped(node, list, result, count('check-secrets'));
  $('#meterproof-secrets-clear')
    .toggle(stored !== '')
    .on('click', () => {
      credential.add(list).val('');
      result.empty();
    });
}

registerConfigNode('meter-keys', {
  defaults: {
    entries: {
      value: [],
      validate: (entries) => entriesOf(entries).every(({ meterId, publicKey }) => meterId && publicKey),
    },
    list: { value: '' },
    policy: { value: 'reject' },
  },
  credentials: { decryptionKeys: { type: 'password' } },
  label() {
    return textOf(this.name) || 'meter keys';
  },
  oneditprepare() {
    preparePanel(true);
    const rows = $('#meterproof-entries').css({ 'min-height': 210, 'min-width': 480 });
    rows.editableList({
      removable: true,
      addItem: (row: JQuery, _: number, entry: Entry) => {
        addRow(this, row, entry);
      },
    });
    for (const entry of entriesOf(this.entries)) rows.editableList('addItem', entry);
    const count = (route: string) => async (list: string) =>
      this._('keys.listed', { number: (await callRuntime<{ count: number }>('meter-keys', route, { list })).count });
    checkWhileTyped(this, field('list', true), $('#meterproof-list-result'), count('check-list'));
    prepareSecrets(this, count);
  },
  oneditsave() {
    const cell = (row: HTMLElement, name: string): string => textOf($(row).find(`[name=${name}]`).val()).trim();
    this.entries = $('#meterproof-entries > li')
      .toArray()
      .map((row) => ({ meterId: cell(row, 'meterId'), publicKey: cell(row, 'publicKey') }))
      .filter(({ meterId, publicKey }) => meterId !== '' || publicKey !== '');
  },
});
