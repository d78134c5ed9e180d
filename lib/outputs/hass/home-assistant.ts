// Decides what one node tells Home Assistant, and when: a device for each meter, and a sensor for each of its values.
// `now` is always a time of the monotonic clock.
import { BoundedMap } from '../../core/bounded-map';
import { LIMITS } from '../../core/limits';
import { whichMeter } from '../../core/meter-id';
import type { ValueName } from '../../core/obis';
import type { MeterRecord } from '../../core/record';
import { silentFrom } from '../../core/silence';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../core/time';
import { extractSamples } from '../../store/history/samples';
import { Devices, isSilent, type Device } from './devices';
import { writeAvailability, writeConfig, writeRemoval, writeState, type Publication } from './discovery';
import { addOffset } from './totals';

/** What this node has published of a sensor. */
interface SentSensor {
  announcedAt: number;
  expiryMs?: number;
  statedAt: number;
  revision?: number;
}

interface SentDevice {
  sensors: Map<ValueName, SentSensor>;
  isOnline?: boolean;
  removalAt?: number;
}

/** In case the broker was away, or has lost what it retained. */
const ANNOUNCE_AGAIN_MS = 10 * MINUTE_MS;
/** For when Node-RED itself is gone, and cannot say so. In steps, so that a sensor is not announced for each change. */
const EXPIRIES_MS = [2 * HOUR_MS, 7 * DAY_MS];
/** A meter that has been silent for longer is not announced again, so that the user can delete it. */
const GIVE_UP_MS = 7 * DAY_MS;

export class HomeAssistant {
  private readonly sent = new BoundedMap<string, SentDevice>(LIMITS.streams);
  /** The meters with a reading that waits for the interval to pass. */
  private readonly waiting = new Set<string>();

  constructor(
    private readonly prefix: string,
    private readonly meterName: (meterId: string) => string,
    private readonly devices = new Devices(),
    private readonly minIntervalMs = 0,
  ) {}

  /** Where Home Assistant says `online` when it has started. */
  get statusTopic(): string {
    return `${this.prefix}/status`;
  }

  /** For an accepted record. */
  publish(record: MeterRecord, now = performance.now()): Publication[] {
    const isNameless = whichMeter(record) === null && !record.signature;
    const samples = extractSamples(isNameless ? { ...record, meterId: 'meter' } : record, false);
    return samples.flatMap((sample) => this.update(this.devices.hear(sample, now), now, true));
  }

  /** All that Home Assistant needs after a restart. */
  announceAll(now = performance.now()): Publication[] {
    this.sent.clear();
    return [...this.devices].flatMap((device) => this.update(device, now, now < silentFrom(device) + GIVE_UP_MS));
  }

  /** What has become due without a record: silence, a removal, or a reading that waited for the interval. */
  poll(now = performance.now()): Publication[] {
    return [...this.devices].flatMap((device) => this.update(device, now, this.waiting.has(device.id)));
  }

  private update(device: Device, now: number, withSensors: boolean): Publication[] {
    const sent: SentDevice = this.sent.get(device.id) ?? { sensors: new Map() };
    this.sent.set(device.id, sent);
    const removals = this.remove(device, sent);
    const isOnline = !isSilent(device, now);
    const configs: Publication[] = [];
    const states: Publication[] = [];
    if (withSensors) this.waiting.delete(device.id);
    for (const [name, sensor] of withSensors ? device.sensors : []) {
      const { value, offset, revision } = sensor;
      if (value === undefined) continue;
      const last: SentSensor = sent.sensors.get(name) ?? { announcedAt: -Infinity, statedAt: -Infinity };
      sent.sensors.set(name, last);
      const expiryMs = EXPIRIES_MS.find((step) => step >= silentFrom(sensor, this.minIntervalMs) - sensor.seen);
      if (expiryMs !== last.expiryMs || now - last.announcedAt >= ANNOUNCE_AGAIN_MS) {
        configs.push(writeConfig(this.prefix, device, this.meterName(device.meterId), name, expiryMs));
        Object.assign(last, { announcedAt: now, expiryMs });
      }
      if (sensor.isStale || revision === last.revision) continue;
      if (now - last.statedAt < this.minIntervalMs) {
        this.waiting.add(device.id);
      } else if (isOnline || last.revision !== undefined) {
        states.push(writeState(device.id, name, addOffset(value, offset)));
        Object.assign(last, { statedAt: now, revision });
      }
    }
    // A meter that this node has not announced is online by another's word, or by what the broker has retained.
    const isKnown = isOnline ? sent.sensors.size > 0 || sent.isOnline === false : device.sensors.size > 0;
    const isNews = isKnown && (isOnline !== sent.isOnline || configs.length > 0);
    if (isNews) sent.isOnline = isOnline;
    return [...removals, ...configs, ...(isNews ? [writeAvailability(device.id, isOnline)] : []), ...states];
  }

  /** A meter that had come back before this node looked is left alone. */
  private remove({ id, removal, sensors }: Device, sent: SentDevice): Publication[] {
    if (!removal || removal.at === sent.removalAt) return [];
    sent.removalAt = removal.at;
    if (sensors.size > 0) return [];
    sent.sensors.clear();
    sent.isOnline = undefined;
    return writeRemoval(this.prefix, id, removal.valueNames);
  }
}
