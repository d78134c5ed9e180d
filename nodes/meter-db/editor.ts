import { callRuntime, registerConfigNode, type EditorNode } from '../common/editor/api';
import {
  field,
  numberProperty,
  preparePanel,
  showOutcome,
  showRowsBy,
  textOf,
  timeZoneProperty,
  valueOf,
} from '../common/editor/fields';
import { PairList } from '../common/editor/pair-list';

const MOST_OFFERED = 50;

const names = new PairList('#meterproof-names', 'db', 'name');

async function test(node: EditorNode): Promise<string> {
  const texts = ['kind', 'path', 'host', 'port', 'database', 'user', 'password'].map(
    (name) => [name, valueOf(name, true)] as const,
  );
  const settings = { ...Object.fromEntries(texts), id: node.id, ssl: field('ssl', true).is(':checked') };
  const { meterIds } = await callRuntime<{ meterIds: string[] }>('meter-db', 'test', settings);
  const listed = new Set(names.read().map(({ meterId }) => meterId));
  for (const meterId of meterIds.filter((id) => !listed.has(id)).slice(0, MOST_OFFERED)) names.add({ meterId });
  return node._('db.found', { number: meterIds.length });
}

registerConfigNode('meter-db', {
  defaults: {
    kind: { value: 'sqlite' },
    path: { value: '' },
    host: { value: '' },
    port: numberProperty('', 1, 65535),
    database: { value: '' },
    user: { value: '' },
    ssl: { value: false },
    timeZone: timeZoneProperty,
    names: { value: [] },
  },
  credentials: { password: { type: 'password' } },
  label() {
    return (
      textOf(this.name) ||
      (this.kind === 'postgres' ? `PostgreSQL ${textOf(this.host)}` : textOf(this.path) || 'SQLite')
    );
  },
  oneditprepare() {
    preparePanel(true);
    showRowsBy('kind', true);
    names.prepare(this, this.names);
    $('#meterproof-test').on('click', () => {
      showOutcome(this, $('#meterproof-test-result'), test(this));
    });
  },
  oneditsave() {
    this.names = names.read().filter(({ meterId, name }) => meterId && name);
  },
});
