// Puts what was read from another program's file into the database.
import { DataError, quote, SetupError } from '../core/findings';
import { asText } from '../core/settings';
import type { Import, ImportOptions } from '../imports';
import type { Database } from './database';
import { storeImportedHistory } from './history/import';
import { storePrices } from './history/prices';
import type { View } from './view';

const DEFAULT_SERIES = 'spot';
/** DIN 43863-5, which a nameplate prints with spaces. */
const NAMEPLATE = /^[\dA-F][A-Z]{3}[\dA-F]{2}\d{8}$/;

/** `meterId` may be the name that a meter has in meter-db. */
async function resolveMeterId({ archive }: Database, given: unknown, view: View | undefined): Promise<string> {
  const meterId = typeof given === 'number' ? String(given) : asText(given);
  if (meterId === '') throw new SetupError('bad-setting', 'Set meterId to the meter that this history belongs to.');
  if (await archive.read((history) => history.meter(meterId))) return meterId;
  const [id = meterId, other] = view?.findMeterIds(meterId) ?? [];
  if (other !== undefined)
    throw new SetupError('bad-setting', `Several meters are named ${quote(meterId)}. Set meterId to the id of one.`);
  // A meter that has sent nothing yet must find its history under the id that its telegrams will have.
  const compact = id.replace(/[\s-]/g, '').toUpperCase();
  return NAMEPLATE.test(compact) ? compact : id;
}

/** All of it is stored, or nothing. The answer names the series, or the meter of each medium. */
export async function storeImport(
  database: Database,
  found: Import,
  settings: Record<string, unknown>,
  { view, ...options }: ImportOptions & { view?: View } = {},
): Promise<{ series: string } | { meterIds: string[] }> {
  if ('prices' in found) {
    const series = asText(settings.series) || DEFAULT_SERIES;
    await storePrices(database, series, found.currency, found.prices);
    return { series };
  }
  const meterId = await resolveMeterId(database, settings.meterId, view);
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
