// A sub-meter reaches its electricity meter by radio, which the telegram's CRC or tag does not cover. So each is
// guarded by itself, and a bad count costs nothing else.
import { BoundedMap } from '../../core/bounded-map';
import { LIMITS } from '../../core/limits';
import type { MeterRecord, SubMeter } from '../../core/record';
import { findFamily } from '../families';
import { MeterIds } from './meter-ids';
import { CONFIRMATIONS, Totals } from './totals';

function withhold(record: MeterRecord, subMeter: SubMeter, cause: string): void {
  const family = findFamily(record);
  record.readings = record.readings.filter((reading) => !family?.isCountOf?.(subMeter, reading));
  record.subMeters = record.subMeters?.filter((other) => other !== subMeter);
  if (record.subMeters?.length === 0) delete record.subMeters;
  const name = `${subMeter.medium} meter${subMeter.meterId === null ? '' : ` ${subMeter.meterId}`}`;
  record.warnings.push({ code: 'value-withheld', message: `The count of the ${name} is left out: ${cause}.` });
}

export class SubMeterGuard {
  private readonly totals = new BoundedMap<string, Totals>(2 * LIMITS.streams);
  private readonly ids = new MeterIds();

  /** Takes what cannot be believed out of the record. `line` is given if an id may be damaged on it. */
  check(record: MeterRecord, meter: string, now: number, line: string | undefined): void {
    record.subMeters?.forEach((subMeter, index) => {
      const name = `${meter}\n${subMeter.meterId ?? `${subMeter.medium} ${index}`}`;
      const channel = line && `${line}\n${index}`;
      const totals = this.totals.get(name) ?? new Totals(true);
      const sample = { ...subMeter, now };
      this.totals.set(name, totals);
      if (channel && this.ids.isDamaged(channel, name, totals, sample)) {
        withhold(record, subMeter, 'its id is new and probably damaged, and is believed if it comes again');
        return;
      }
      const implausible = totals.findImplausible(sample);
      if (implausible) {
        const rule = `A new level is believed after ${CONFIRMATIONS} rising counts, and 0 never`;
        withhold(record, subMeter, `${implausible}. ${rule}`);
        return;
      }
      totals.believe(sample);
      if (channel) this.ids.believe(channel, totals);
    });
  }
}
