import type { EditorNode } from '../../common/editor/api';
import { post, readSettings } from './panel';

export async function downloadBackup(node: EditorNode): Promise<string> {
  const backup = await post('backup', new Blob([JSON.stringify(readSettings(node))], { type: 'application/json' }));
  const link = document.createElement('a');
  link.href = URL.createObjectURL(backup);
  link.download = `meterproof-${new Date().toLocaleDateString('sv')}.sqlite`;
  link.click();
  setTimeout(() => {
    URL.revokeObjectURL(link.href);
  }, 60_000);
  return node._('db.backup.done', { megabytes: (backup.size / 1e6).toFixed(1) });
}
