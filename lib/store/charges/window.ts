// Finds the unbilled records around one record, without reading all that a meter has left unbilled over the years.
import type { Entry } from '../../billing/book';
import { countersTellOrder } from '../../billing/order';
import { originKeyOf } from '../../billing/sequence';
import { mayShareSocket } from '../../billing/step';
import type { Value } from '../sql/driver';

/** The unbilled records of the series that meet a condition. */
export type Select = (condition: string, limit: number, ...values: Value[]) => Promise<Entry[]>;

const FEW = 32;
/** On either side. A charge with more records than this is seen without its begin. */
const MOST = 16_384;
/** Enough for the record's own charge, the next one, and the one that bounds that. */
const BOUNDARIES = 5;

function boundariesIn(entries: readonly Entry[], anchor: Entry): number {
  const marked = entries.filter((entry) => (entry.begins || entry.ends) && mayShareSocket(entry, anchor));
  return new Set(marked.map((entry) => originKeyOf(entry) ?? entry.mark)).size;
}

async function bothSides(select: Select, anchor: Entry, column: 'counter' | 'at', value: number): Promise<Entry[]> {
  const side = async (comparison: string, direction: string): Promise<Entry[]> => {
    for (let limit = FEW; ; limit *= 8) {
      const entries = await select(`AND ${column} ${comparison} ? ORDER BY ${column} ${direction}`, limit, value);
      if (entries.length < limit || limit >= MOST || boundariesIn(entries, anchor) >= BOUNDARIES) return entries;
    }
  };
  const entries = [...(await side('<', 'DESC')), ...(await side('>', 'ASC'))];
  // Under a counter that starts again with each charge, a few that share this value are enough to show it.
  const level = await select(`AND ${column} = ?`, column === 'counter' ? FEW : MOST, value);
  return [...entries, ...level, ...(level.some(({ mark }) => mark === anchor.mark) ? [] : [anchor])];
}

export async function windowAround(select: Select, anchor: Entry): Promise<Entry[]> {
  const few = await select('', FEW);
  if (few.length < FEW) return few;
  if (anchor.counter !== null) {
    const entries = await bothSides(select, anchor, 'counter', anchor.counter);
    if (countersTellOrder([...entries, ...(await select('AND counter IS NULL', 1))])) return entries;
  }
  return bothSides(select, anchor, 'at', anchor.time ?? 0);
}
