// The inbox is numbered and packed, a meter says which of its times are uncertain, and removed meters are remembered.
import { isSetTime } from '../../../core/host-clock';
import { isArray, isObject } from '../../../core/objects';
import { digest } from '../../history/digest';
import { putSamples } from '../../history/inbox';
import { saveMeters } from '../../history/meters';
import { parseStored } from '../../history/packing';
import type { Sample } from '../../history/samples';
import { selectAllMeters } from '../../history/select-meters';
import { EVER } from '../../history/tiers';
import type { Sql } from '../../sql/driver';
import { mendWrongTimes } from './wrong-times';

const describeTables = (compact: string): string => `
DROP TABLE meterproof_inbox;
CREATE TABLE meterproof_inbox (position DOUBLE PRECISION NOT NULL, ticket TEXT NOT NULL, size INTEGER NOT NULL,
  items TEXT NOT NULL, PRIMARY KEY (position, ticket)) ${compact};
CREATE TABLE meterproof_former_meters (meter_id TEXT PRIMARY KEY, merged_into TEXT, value_names TEXT NOT NULL,
  at DOUBLE PRECISION NOT NULL)`;

const isOldSample = (item: unknown): item is Sample =>
  isObject(item) &&
  [item.meterId, item.medium, item.format, item.proof].every((text) => typeof text === 'string') &&
  [item.at, item.seen].every(Number.isSafeInteger) &&
  isObject(item.values) &&
  Object.values(item.values).every(Number.isFinite);

/** A damaged row blocked the history of version 2 for good. It must not block the migration too. */
function parseOldRow(text: string): Sample[] {
  const items = parseStored(text);
  return isArray(items) ? items.filter(isOldSample) : [];
}

export async function migrateHistory(sql: Sql): Promise<void> {
  const waiting = await sql.all<{ samples: string }>('SELECT samples FROM meterproof_inbox ORDER BY ticket');
  await sql.run(describeTables(sql.dialect.compact));
  // Version 2 kept the proof of the latest reading only.
  const meters = (await selectAllMeters(sql)).map((meter) => ({ ...meter, pastProofs: { none: meter.at } }));
  await saveMeters(sql, meters);
  const samples = waiting.flatMap(({ samples: text }) => parseOldRow(text));
  for (const sample of samples) if (sample.at !== sample.seen && isSetTime(sample.at)) sample.hasOwnTime = true;
  await putSamples(sql, samples);
  while (await digest(sql, EVER));
  for (const meter of await selectAllMeters(sql)) await mendWrongTimes(sql, meter, Date.now());
}
