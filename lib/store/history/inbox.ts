// Samples are committed to an inbox and reach the tiers in bulk. A commit to the inbox changes a page or two of the
// file, where one to the tiers changes a page for each value in each tier. That is what spares an SD card.
import type { ClockState } from '../../core/host-clock';
import { newTicket } from '../sql/ids';
import { inChunks, type Sql } from '../sql/driver';
import { pack, unpack } from './packing';
import type { Sample } from './samples';

/** The host's clock has stepped, and then showed `seen`. It concerns the meters that send nothing after it, too. */
export interface ClockStep {
  clock: ClockState;
  seen: number;
}

export type InboxItem = Sample | ClockStep;

export const isSample = (item: InboxItem): item is Sample => 'meterId' in item;

export interface InboxRow {
  position: number;
  ticket: string;
  /** How many items it holds. */
  size: number;
}

const ITEMS_IN_A_ROW = 250;
/** Half an hour of one meter. Each question reads the whole inbox, so it must stay small. */
const FULL_ROWS = 200;
const FULL_ITEMS = 4000;

const unpackItems = (packed: string): InboxItem[] | undefined => unpack(packed) as InboxItem[] | undefined;

/** Each telegram repeats a sub-meter's reading, which the digest would drop anyway. */
function dropRepeats(items: readonly InboxItem[]): InboxItem[] {
  const known = new Map<string, string>();
  return items.filter((item) => {
    if (!isSample(item) || item.stamp === undefined) return true;
    const reading = JSON.stringify([item.stamp, item.values]);
    const isNew = known.get(item.meterId) !== reading;
    known.set(item.meterId, reading);
    return isNew;
  });
}

/** Rows are numbered, since an order by time would be upset by the very clock steps that they tell of. */
export async function putSamples(sql: Sql, items: readonly InboxItem[]): Promise<void> {
  for (const chunk of inChunks(dropRepeats(items), ITEMS_IN_A_ROW)) {
    await sql.run(
      `INSERT INTO meterproof_inbox (position, ticket, size, items)
       VALUES ((SELECT coalesce(max(position), 0) + 1 FROM meterproof_inbox), ?, ?, ?)`,
      newTicket(),
      chunk.length,
      pack(chunk),
    );
  }
}

/** An empty database gets none, so that it still takes a restore. */
export async function putSteps(sql: Sql, steps: readonly ClockStep[]): Promise<void> {
  if (steps.length === 0) return;
  const [row] = await sql.all<{ count: number }>(
    'SELECT (SELECT count(*) FROM meterproof_inbox) + (SELECT count(*) FROM meterproof_meters) AS count',
  );
  if (row?.count) await putSamples(sql, steps);
}

/** Oldest first. */
export function listInbox(sql: Sql): Promise<InboxRow[]> {
  return sql.all('SELECT position, ticket, size FROM meterproof_inbox ORDER BY position, ticket');
}

/** As a share of what the inbox should hold at most. */
export function measureInbox(rows: readonly InboxRow[]): number {
  return Math.max(rows.length / FULL_ROWS, rows.reduce((sum, { size }) => sum + size, 0) / FULL_ITEMS);
}

/** The items of these rows, by ticket: undefined for a damaged row, and no entry for one that is gone. */
export async function readInbox(sql: Sql, rows: readonly InboxRow[]): Promise<Map<string, InboxItem[] | undefined>> {
  if (rows.length === 0) return new Map();
  const found = await sql.all<{ ticket: string; items: string }>(
    `SELECT ticket, items FROM meterproof_inbox WHERE position IN (SELECT value FROM ${sql.dialect.numbers} AS wanted)`,
    JSON.stringify(rows.map(({ position }) => position)),
  );
  return new Map(found.map(({ ticket, items }) => [ticket, unpackItems(items)]));
}

/** Takes the oldest rows out, up to a position, and counts the damaged ones. Undefined if there are none. */
export async function takeFromInbox(
  sql: Sql,
  until: number,
): Promise<{ items: InboxItem[]; damagedRows: number } | undefined> {
  const oldest = await sql.all<InboxRow>(
    `SELECT position, size FROM meterproof_inbox WHERE position <= ? ORDER BY position LIMIT ${2 * FULL_ROWS}`,
    until,
  );
  let size = 0;
  const last = oldest.find((row) => (size += row.size) > FULL_ITEMS + ITEMS_IN_A_ROW) ?? oldest.at(-1);
  if (!last) return undefined;
  const rows = await sql.all<{ position: number; items: string }>(
    'DELETE FROM meterproof_inbox WHERE position <= ? RETURNING position, items',
    last.position,
  );
  const unpacked = rows.sort((left, right) => left.position - right.position).map(({ items }) => unpackItems(items));
  return {
    items: unpacked.flatMap((items) => items ?? []),
    damagedRows: unpacked.filter((items) => !items).length,
  };
}
