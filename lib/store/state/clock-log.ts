import type { ClockLog } from '../../devices/bsm/clock';
import type { Queue } from '../sql/queue';
import { readState, writeState } from './named-values';
import { keyText } from '../sql/driver';
import { readFormerClockLog } from '../migrations';

/** When each BSM's clock was set. A database that fails is reported, and costs no snapshot. */
export function storedClockLog(queue: Queue, folder: string | undefined, report: (error: unknown) => void): ClockLog {
  const known = new Map<string, string | undefined>();
  const stateName = (meterId: string): string => `clock set: ${keyText(meterId)}`;
  const set = async (meterId: string, entry: string): Promise<void> => {
    known.set(meterId, entry);
    await queue.transact('write', (sql) => writeState(sql, stateName(meterId), entry)).catch(report);
  };
  const read = async (meterId: string): Promise<void> => {
    known.set(meterId, await queue.transact('read', (sql) => readState(sql, stateName(meterId))));
    const old = known.get(meterId) === undefined ? await readFormerClockLog(folder, meterId) : undefined;
    if (old !== undefined) await set(meterId, old);
  };
  return {
    set,
    async get(meterId) {
      if (!known.has(meterId)) await read(meterId).catch(report);
      return known.get(meterId);
    },
  };
}
