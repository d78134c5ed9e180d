// The power that a meter may be said to have at present.
import { MINUTE_MS } from '../../core/time';
import type { Meter } from '../../store/history/meters';

export type PowerName = 'power' | 'apparentPower';

export interface PresentPower {
  name: PowerName;
  /** Negative while it feeds in. */
  value: number;
  at: number;
  /** Otherwise it is shown with its time. */
  isNow: boolean;
}

const NOW_MS = MINUTE_MS;
/** A charger's last record has the power at which the charge ended, and no record follows to say that it is over. */
const SIGNED_NOW_MS = 15_000;

/** Apparent power stands in only where a meter sends no other, or has stopped sending it. */
export function choosePowerName({ latest }: Meter): PowerName | undefined {
  if (!latest.apparentPower) return latest.power && 'power';
  return latest.power && latest.power[0] >= latest.apparentPower[0] - NOW_MS ? 'power' : 'apparentPower';
}

/** For a meter that is not silent. */
export function findPresentPower(meter: Meter, now: number): PresentPower | undefined {
  const name = choosePowerName(meter);
  const latest = name && meter.latest[name];
  if (!latest) return undefined;
  const [at, value] = latest;
  const isNow = now - at <= (meter.isSigned ? SIGNED_NOW_MS : NOW_MS);
  // A meter that sends seldom keeps its power until the next telegram, unless that comes without one.
  if (!isNow && (meter.isSigned || at < meter.at)) return undefined;
  const [exportAt = -Infinity, exported = 0] = meter.latest.apparentPowerExport ?? [];
  const feedsIn = name === 'apparentPower' && exportAt >= at && exported > value;
  return { name, value: feedsIn ? -exported : value, at, isNow };
}
