// Looks at the meter that a plain reading names, before the reading is stored.
import { quote, SetupError } from '../../core/findings';
import { comparableMeterId } from '../../core/meter-id';
import type { Medium, MeterRecord } from '../../core/record';
import { keyText } from '../sql/driver';
import type { Archive } from './archive';
import type { History } from './history';
import type { Meter } from './meters';

/** A new id must not pass for that of a meter that signs either, by its spelling or as its gateway. */
async function findMeter(history: History, meterId: string): Promise<Meter | undefined> {
  const isAlike = ({ meterId: id, isSigned }: Meter): boolean =>
    isSigned && (comparableMeterId(id) === comparableMeterId(meterId) || id.startsWith(`${meterId}/`));
  return (await history.meter(meterId)) ?? (await history.meters()).find(isAlike);
}

function guessMedium({ values }: MeterRecord): Medium {
  if (values.heatEnergy !== undefined) return 'heat';
  return values.volume === undefined ? 'electricity' : 'other';
}

export class PlainGuard {
  /** A burst of readings shares one look at its meter. */
  private readonly lookups = new Map<string, Promise<Meter | undefined>>();

  constructor(private readonly archive: Archive) {}

  /** Throws if its meter signs. A record without a medium gets its meter's, in place. */
  async check(record: MeterRecord): Promise<void> {
    const meterId = keyText(record.meterId ?? '');
    const meter = await this.lookUp(meterId);
    if (meter?.isSigned) {
      const message = `meterId ${quote(meterId)} is a meter that signs, and takes no plain reading. Use another id.`;
      throw new SetupError('meter-signs', message);
    }
    record.medium ??= meter?.medium ?? guessMedium(record);
  }

  /** An outage must not lose the reading. The history itself keeps it apart, should its meter sign. */
  private lookUp(meterId: string): Promise<Meter | undefined> {
    const lookup =
      this.lookups.get(meterId) ??
      this.archive
        .read((history) => findMeter(history, meterId))
        .catch(() => undefined)
        .finally(() => this.lookups.delete(meterId));
    this.lookups.set(meterId, lookup);
    return lookup;
  }
}
