import type { Progress } from '../../../lib/store/database';
import { callRuntime, type EditorNode } from '../../common/editor/api';
import { readSettings } from './panel';

const ASK_EVERY_MS = 700;

/** Shows long work on the database, also that of a flow, for as long as the panel is open. */
export function watchProgress(node: EditorNode): void {
  const box = $('#meterproof-progress');
  const ask = async (): Promise<void> => {
    if (!box[0]?.isConnected) return;
    const { progress } = await callRuntime<{ progress?: Progress }>('meter-db', 'progress', readSettings(node)).catch(
      () => ({ progress: undefined }),
    );
    box.prop('hidden', !progress);
    if (progress) {
      box.find('span').text(node._(`db.task.${progress.task}`));
      box.find('progress').attr({ max: progress.total, value: progress.done });
    }
    setTimeout(() => void ask(), ASK_EVERY_MS);
  };
  setTimeout(() => void ask(), ASK_EVERY_MS);
}
