// What is known of each meter that Home Assistant is told of. `now` is always a time of the monotonic clock.
import { BoundedMap } from '../../core/bounded-map';
import { LIMITS } from '../../core/limits';
import type { ValueName } from '../../core/obis';
import { sha256Hex, type Medium } from '../../core/record';
import { heardAgain, silentFrom, type Hearing } from '../../core/silence';
import { MINUTE_MS } from '../../core/time';
import type { FormerMeter } from '../../store/history/former-meters';
import { SUB_METER_PACE_MS, type Sample } from '../../store/history/samples';
import { believeTotal, type Total } from './totals';

export interface Sensor extends Hearing, Total {
  hasOwnTime?: true;
  /** Counts the readings that were believed. */
  revision: number;
  /** It was stored before a crash, and a newer value may have been published since. */
  isStale?: boolean;
}

export interface Device extends Hearing {
  meterId: string;
  /** Fit for a topic, and no other meter's. */
  id: string;
  medium: Medium;
  sensors: Map<ValueName, Sensor>;
  /** A sub-meter's own time and values, which each telegram repeats until it is read again. */
  lastReport?: string;
  /** The last removal that was acted on. */
  removal?: { at: number; valueNames: string[] };
}

/** `seen` is stored as the time since then: the monotonic clock starts anew with each process. */
export type StoredDevice = Omit<Device, 'sensors'> & { sensors: [ValueName, Sensor][] };

/** A meter that sends more often is not stored each time, to spare an SD card. */
const STORE_EVERY_MS = 10 * MINUTE_MS;

export const isSilent = (device: Device, now: number): boolean => now > silentFrom(device);

function isLate(sensor: Sensor, at: number, hasOwnTime: boolean | undefined): boolean {
  // A known time in the future shows that the host's clock has stepped back since.
  return at < sensor.at && (sensor.at <= Date.now() || (hasOwnTime === true && sensor.hasOwnTime === true));
}

export class Devices {
  private readonly byMeter = new BoundedMap<string, Device>(LIMITS.streams, (device) => {
    this.takenIds.delete(device.id);
    this.stored.delete(device.meterId);
  });
  private readonly takenIds = new Set<string>();
  private readonly stored = new Map<string, { at: number; seen: number; outline: string }>();
  private merges = new Map<string, string>();
  private restoredAt = -Infinity;

  [Symbol.iterator](): Iterator<Device> {
    return this.byMeter.values();
  }

  hear(sample: Sample, now: number): Device {
    const { medium, isSigned, hasOwnTime, stamp, values } = sample;
    const meterId = this.merges.get(sample.meterId) ?? sample.meterId;
    const device = this.byMeter.get(meterId) ?? this.createDevice(meterId);
    this.byMeter.renew(meterId, device);
    const report = stamp === undefined ? undefined : stamp + JSON.stringify(values);
    if (report !== undefined && report === device.lastReport) return device;
    const at = stamp === undefined ? sample.at : sample.seen;
    const unheard = { seen: now, pace: medium === 'electricity' ? null : SUB_METER_PACE_MS, isSigned };
    if (device.sensors.size === 0) Object.assign(device, unheard);
    for (const [name, value] of Object.entries(values) as [ValueName, number][]) {
      const sensor: Sensor = device.sensors.get(name) ?? { ...unheard, at, value: undefined, revision: 0 };
      if (isLate(sensor, at, hasOwnTime)) continue;
      device.sensors.set(name, Object.assign(sensor, heardAgain(sensor, now)));
      Object.assign(device, heardAgain(device, now), { medium, isSigned, lastReport: report });
      if (believeTotal(name, sensor, { at, value }, sample, now))
        Object.assign(sensor, { at, value, hasOwnTime, isStale: false, revision: sensor.revision + 1 });
    }
    return device;
  }

  /** A removed or merged meter loses its sensors, once. It keeps its id, in case it comes back. */
  applyRemovals(formerMeters: readonly FormerMeter[]): void {
    this.merges = new Map(
      formerMeters.flatMap(({ meterId, mergedInto }) => (mergedInto === null ? [] : [[meterId, mergedInto]])),
    );
    for (const { meterId, valueNames, at } of formerMeters) {
      const device = this.byMeter.get(meterId) ?? this.createDevice(meterId);
      if (device.removal?.at === at) continue;
      device.removal = { at, valueNames: [...new Set([...valueNames, ...device.sensors.keys()])] };
      device.lastReport = undefined;
      device.sensors.clear();
    }
  }

  /** What was heard in the meantime stays, unless it was heard under another id than the stored one. */
  restore(devices: readonly StoredDevice[], now: number): void {
    const heard = [...this.byMeter.values()];
    this.restoredAt = now;
    this.byMeter.clear();
    this.takenIds.clear();
    for (const stored of devices) {
      const sensors = new Map(stored.sensors.map(([name, sensor]) => [name, { ...sensor, seen: now - sensor.seen }]));
      const device = { ...stored, seen: now - stored.seen, sensors };
      this.takenIds.add(device.id);
      this.byMeter.set(device.meterId, device);
      this.noteStored(device, now);
    }
    for (const device of heard) {
      const { id, removal } = this.byMeter.get(device.meterId) ?? this.createDevice(device.meterId);
      this.byMeter.set(device.meterId, { ...device, id, removal });
    }
  }

  /** The devices that should be stored now, which at the end of a run are all that are not silent. */
  takeUnstored(now: number, isEnd: boolean): StoredDevice[] {
    const due = [...this].filter((device) => {
      const stored = this.stored.get(device.meterId);
      if (stored?.outline !== this.outline(device, now)) return true;
      if (isEnd) return device.sensors.size > 0 && !isSilent(device, now);
      return device.seen !== stored.seen && now - stored.at >= STORE_EVERY_MS;
    });
    return due.map((device) => {
      this.noteStored(device, now);
      // After a crash, only a meter that is stored with each reading is known to have sent nothing newer.
      const mayAge = !isEnd && (device.pace ?? 0) < 2 * STORE_EVERY_MS;
      const sensors = [...device.sensors].map(([name, sensor]): [ValueName, Sensor] => [
        name,
        { ...sensor, seen: now - sensor.seen, doubt: undefined, isStale: sensor.isStale === true || mayAge },
      ]);
      return { ...device, seen: now - device.seen, sensors };
    });
  }

  /** After a write has failed. */
  markUnstored(devices: readonly StoredDevice[]): void {
    for (const { meterId } of devices) this.stored.delete(meterId);
  }

  /** What is worth a write of its own when it changes. */
  private outline(device: Device, now: number): string {
    const isHeardInThisRun = device.seen > this.restoredAt;
    return [
      device.sensors.size,
      ...[...device.sensors.values()].map(({ offset }) => offset),
      device.pace === null,
      isSilent(device, now),
      device.removal?.at,
      isHeardInThisRun,
    ].join();
  }

  private noteStored(device: Device, now: number): void {
    this.stored.set(device.meterId, { at: now, seen: device.seen, outline: this.outline(device, now) });
  }

  private createDevice(meterId: string): Device {
    // An id comes from the meter, and must not add levels or wildcards to a topic. That can make two ids alike.
    const plainId = meterId.replace(/[^\w-]/g, '_');
    const id = this.takenIds.has(plainId) ? `${plainId}_${sha256Hex(meterId).slice(0, 8)}` : plainId;
    const device: Device = {
      meterId,
      id,
      medium: 'electricity',
      seen: 0,
      pace: null,
      isSigned: false,
      sensors: new Map(),
    };
    this.takenIds.add(id);
    this.byMeter.set(meterId, device);
    return device;
  }
}
