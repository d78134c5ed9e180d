// A wired meter may answer in several frames, and a later one may use the header of a total for something else. So each
// value belongs to the frame that gave it first. That is kept across readouts, where the first frame may get lost.
import { BoundedMap } from '../../../core/bounded-map';
import { LIMITS } from '../../../core/limits';
import type { Address } from './address';
import type { Records } from './records';
import type { ValuePermit } from './conflicts';

interface Readout {
  /** The shape of the frame that gives each value. */
  owners: Map<string, string>;
  /** A frame was seen to be the first of its readout. */
  hasStart: boolean;
  last: { shape: string; hasMore: boolean; accessNumber: number };
}

/** Their float totals are in kWh under a header that says Wh, which a frame heard by itself cannot show. */
const MAKERS_OF_FALSE_FLOATS: ReadonlySet<string> = new Set(['SEC']);

export class Readouts {
  private readonly meters = new BoundedMap<string, Readout>(LIMITS.streams);

  /** Says which values this frame may give; undefined if all. */
  follow({ maker, id }: Address, accessNumber: number, records: Records): ValuePermit | undefined {
    const owns = this.ownership(`${maker} ${id}`, accessNumber, records);
    if (!MAKERS_OF_FALSE_FLOATS.has(maker)) return owns;
    return (slot, isFloatTotal) => !isFloatTotal && (owns?.(slot, false) ?? true);
  }

  private ownership(meterId: string, accessNumber: number, { records, hasMore }: Records): ValuePermit | undefined {
    const known = this.meters.get(meterId);
    if (!known && !hasMore) return undefined;
    // Only the codings, since a meter may change a record's scale or error mark from one readout to the next.
    const shape = `${records.map(({ header }) => header.coding).join()} ${String(hasMore)}`;
    const owners = known?.owners ?? new Map<string, string>();
    const step = known && !known.last.hasMore ? (accessNumber - known.last.accessNumber) & 0xff : undefined;
    // It follows a last frame with none lost between, and is no repeat of that one.
    const isFirst = step === 1 || (step === 0 && shape !== known?.last.shape);
    const hasStart = isFirst || known?.hasStart === true;
    this.meters.renew(meterId, { owners, hasStart, last: { shape, hasMore, accessNumber } });
    // A total as a float is the usual repeat, and the frame with the real one may have been missed.
    const mayBeRepeat = !hasStart && known?.last.hasMore === true;
    return (slot, isFloatTotal) => {
      if (isFirst || !(owners.has(slot) || (mayBeRepeat && isFloatTotal))) owners.set(slot, shape);
      return owners.get(slot) === shape;
    };
  }
}
