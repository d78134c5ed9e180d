// Puts what was read from another program's file into the database.
import { DataError, quote, SetupError } from '../core/findings';
import { asText } from '../core/settings';
import type { Import, ImportOptions } from '../imports';
import type { Database } from './database';
import { storeImportedHistory } from './history/import';
import { storePrices } from './history/prices';

const DEFAULT_SERIES = 'spot';

/** All of it is stored, or nothing. The answer names the series, or the meter of each medium. */
export async function storeImport(
  database: Database,
  found: Import,
  settings: Record<string, unknown>,
  options: ImportOptions = {},
): Promise<{ series: string } | { meterIds: string[] }> {
  if ('prices' in found) {
    const series = asText(settings.series) || DEFAULT_SERIES;
    await storePrices(database, series, found.currency, found.prices);
    return { series };
  }
  const meterId = typeof settings.meterId === 'number' ? String(settings.meterId) : asText(settings.meterId);
  if (meterId === '') throw new SetupError('bad-setting', 'Set meterId to the meter that this history belongs to.');
  const known = await database.archive.read((history) => history.meter(meterId));
  // A volume of which nothing says whether it is gas or water is what its meter measures.
  const volumeMedium = known?.medium ?? 'other';
  if (volumeMedium === 'electricity' && found.meters[0]?.medium === undefined)
    throw new DataError(
      'wrong-medium',
      `Meter ${quote(meterId)} measures electricity, but the file holds a volume. Check meterId.`,
    );
  const meters = found.meters.map(({ medium = volumeMedium, series }, index) => ({
    // Gas and water are named as a telegram's sub-meter is when it has no id.
    meterId: index === 0 ? meterId : `${meterId}/${medium}`,
    medium,
    series,
  }));
  await storeImportedHistory(database, meters, options);
  return { meterIds: meters.map((meter) => meter.meterId) };
}
