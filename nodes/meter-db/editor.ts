import { callRuntime, registerConfigNode, type EditorNode } from '../common/editor/api';
import {
  numberProperty,
  preparePanel,
  showOutcome,
  showRowsBy,
  asText,
  timeZoneProperty,
} from '../common/editor/fields';
import { RowList } from '../common/editor/row-list';
import { downloadBackup } from './editor/backup';
import { prepareImport } from './editor/import';
import { prepareMend } from './editor/mend';
import { readSettings } from './editor/panel';
import { keepImportedUsers } from './editor/people';
import { watchProgress } from './editor/progress';

const MOST_OFFERED = 50;

const names = new RowList('#meterproof-names', 'db', { meterId: 40, name: 60 });
const users = new RowList('#meterproof-users', 'db.users', { user: 40, name: 28, note: 32 });

/** Offers the stored meters and users wherever the panel asks for one. */
async function listMeters(node: EditorNode, isOpening = false): Promise<string> {
  const { meterIds, userIds } = await callRuntime<{ meterIds: string[]; userIds: string[] }>('meter-db', 'test', {
    ...readSettings(node),
    isOpening,
  });
  const listed = new Map(names.read().map(({ meterId, name }) => [meterId, name]));
  for (const meterId of meterIds.filter((id) => !listed.has(id)).slice(0, MOST_OFFERED)) names.add({ meterId });
  const createOption = (meterId: string): JQuery =>
    $('<option>')
      .val(meterId)
      .text([meterId, listed.get(meterId)].filter(Boolean).join(' · '));
  for (const list of ['mend-meterId', 'mend-into', 'meter-ids'])
    $(`#meterproof-${list}`).empty().append(meterIds.map(createOption));
  $('#meterproof-user-ids')
    .empty()
    .append(userIds.map((userId) => $('<option>').val(userId)));
  return node._('db.found', { number: meterIds.length });
}

keepImportedUsers();
registerConfigNode('meter-db', {
  defaults: {
    kind: { value: 'sqlite' },
    path: { value: '' },
    host: { value: '' },
    port: numberProperty('', 1, 65535),
    database: { value: '' },
    user: { value: '' },
    ssl: { value: false },
    tls: { value: '', type: 'tls-config', required: false },
    timeZone: timeZoneProperty,
    names: { value: [] },
    people: { value: [] },
  },
  credentials: { password: { type: 'password' } },
  label() {
    return (
      asText(this.name) ||
      (this.kind === 'postgres' ? `PostgreSQL ${asText(this.host)}` : asText(this.path) || 'SQLite')
    );
  },
  oneditprepare() {
    const result = $('#meterproof-test-result');
    // If this fails, the button Test says why.
    const refresh = (): void => void listMeters(this, true).catch(() => undefined);
    preparePanel(true);
    showRowsBy('kind', true);
    names.prepare(this, this.names);
    users.prepare(this, this.people, (row) => row.children('[name=user]').attr('list', 'meterproof-user-ids'));
    prepareImport(this, refresh);
    prepareMend(this, refresh);
    watchProgress(this);
    $('#meterproof-test').on('click', () => {
      showOutcome(this, result, listMeters(this));
    });
    $('#meterproof-backup').on('click', () => {
      showOutcome(this, result, downloadBackup(this));
    });
    refresh();
  },
  oneditsave() {
    this.names = names.read().filter(({ meterId, name }) => meterId && name);
    this.people = users.read().filter(({ user }) => user);
  },
});
