// Finds the meters that a question means.
import { comparableMeterId } from '../../core/meter-id';
import { keyText } from '../sql/driver';
import type { History } from './history';
import type { Meter } from './meters';

/** By its id as it is stored, else as the nameplate spells it, else by its name. A gateway's id stands for its sockets. */
export async function findMeters(
  history: History,
  meterId: string | undefined,
  meterName: (meterId: string) => string,
): Promise<Meter[]> {
  if (meterId === undefined) return history.meters();
  const exact = await history.meter(keyText(meterId));
  if (exact) return [exact];
  const meters = await history.meters();
  const wanted = comparableMeterId(meterId);
  const byId = meters.filter(({ meterId: id }) => comparableMeterId(id) === wanted || id.startsWith(`${meterId}/`));
  return byId.length > 0 ? byId : meters.filter((meter) => comparableMeterId(meterName(meter.meterId)) === wanted);
}
