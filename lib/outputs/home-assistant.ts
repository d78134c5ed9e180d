// Home Assistant's MQTT discovery: a device for each meter, and a sensor for each of its values.
import { BoundedMap } from '../core/bounded-map';
import { LIMITS } from '../core/limits';
import { whichMeter } from '../core/meter-id';
import { VALUE_UNITS, type ValueName } from '../core/obis';
import type { Medium, MeterRecord } from '../core/record';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../core/time';
import { isRegister } from '../store/history/buckets';
import { samplesOf, type Sample } from '../store/history/samples';
import { heardAgain, silentFrom, type Hearing } from '../store/history/silence';

export interface Publication {
  topic: string;
  payload: unknown;
  retain: boolean;
}

interface Sensor extends Hearing {
  at: number;
  value: number;
  announcedAt: number;
  expiry: number | undefined;
}

interface Device extends Hearing {
  /** Fit for a topic. */
  id: string;
  name: string;
  medium: Medium;
  isAvailable: boolean;
  sensors: Map<ValueName, Sensor>;
}

// Reactive energy has none, since a class that Home Assistant does not know yet makes it drop the sensor.
const CLASSES: Partial<Record<string, string>> = {
  Wh: 'energy',
  W: 'power',
  var: 'reactive_power',
  V: 'voltage',
  A: 'current',
  Hz: 'frequency',
};
/** In case the broker was away, or has lost what it retained. */
const ANNOUNCE_AGAIN_MS = 10 * MINUTE_MS;
/** For when Node-RED itself is gone, and cannot say so. In steps, so that a sensor is not announced anew for each change. */
const EXPIRIES_MS = [2 * HOUR_MS, 7 * DAY_MS];

function classOf(name: ValueName, medium: Medium): string | undefined {
  if (name === 'volume') return medium === 'gas' || medium === 'water' ? medium : 'volume';
  return name === 'powerFactor' ? 'power_factor' : CLASSES[VALUE_UNITS[name]];
}

function stateClassOf(name: ValueName): string | undefined {
  // It restarts with each charge, so statistics must come from the total.
  if (name === 'chargeEnergy') return undefined;
  // `total_increasing` would take a fall for a new meter, and book its whole count.
  return isRegister(name) ? 'total' : 'measurement';
}

/** `voltageL1` becomes `Voltage L1`. */
const titleOf = (name: string): string =>
  name
    .replace(/[A-Z]\d?/g, (part) => ` ${part.length > 1 ? part : part.toLowerCase()}`)
    .replace(/^./, (first) => first.toUpperCase());

const availabilityOf = ({ id, isAvailable }: Device): Publication => ({
  topic: `meterproof/${id}/availability`,
  payload: isAvailable ? 'online' : 'offline',
  retain: true,
});

const stateOf = ({ id }: Device, name: ValueName, { value }: Sensor): Publication => ({
  topic: `meterproof/${id}/${name}`,
  payload: value,
  retain: false,
});

export class HomeAssistant {
  private readonly devices = new BoundedMap<string, Device>(LIMITS.streams);

  constructor(
    private readonly prefix: string,
    private readonly nameOf: (meterId: string) => string,
  ) {}

  /** Where Home Assistant says `online` when it has started. */
  get statusTopic(): string {
    return `${this.prefix}/status`;
  }

  /** For an accepted record. */
  publish(record: MeterRecord, now = Date.now()): Publication[] {
    const isNameless = whichMeter(record) === null && !record.signature;
    return samplesOf(isNameless ? { ...record, meterId: 'meter' } : record, false).flatMap((sample) =>
      this.take(sample, now),
    );
  }

  /** All that Home Assistant needs after a restart. */
  announceAll(now = Date.now()): Publication[] {
    return [...this.devices.values()].flatMap((device) => [
      ...[...device.sensors].map(([name, sensor]) => this.announce(device, name, sensor, now)),
      availabilityOf(device),
      ...(device.isAvailable ? [...device.sensors].map(([name, sensor]) => stateOf(device, name, sensor)) : []),
    ]);
  }

  /** For the meters that have fallen silent since the last call. */
  silenced(now = Date.now()): Publication[] {
    const fallen = [...this.devices.values()].filter((device) => device.isAvailable && now > silentFrom(device));
    for (const device of fallen) device.isAvailable = false;
    return fallen.map(availabilityOf);
  }

  private take({ meterId, medium, isSigned, at, values }: Sample, now: number): Publication[] {
    const device = this.devices.get(meterId) ?? this.deviceFor(meterId, medium, { seen: now, pace: null, isSigned });
    this.devices.renew(meterId, Object.assign(device, heardAgain(device, now)));
    const [announcements, states] = [[] as Publication[], [] as Publication[]];
    for (const [name, value] of Object.entries(values) as [ValueName, number][]) {
      const sensor = device.sensors.get(name) ?? {
        seen: now,
        pace: null,
        isSigned,
        at,
        value,
        announcedAt: -Infinity,
        expiry: undefined,
      };
      // A late record would turn the total back.
      if (at < sensor.at) continue;
      device.sensors.set(name, Object.assign(sensor, heardAgain(sensor, now), { at, value }));
      const expiry = EXPIRIES_MS.find((step) => step >= silentFrom(sensor) - now);
      if (expiry !== sensor.expiry || now - sensor.announcedAt >= ANNOUNCE_AGAIN_MS) {
        announcements.push(this.announce(device, name, Object.assign(sensor, { expiry }), now));
      }
      states.push(stateOf(device, name, sensor));
    }
    const isNews = !device.isAvailable || announcements.length > 0;
    device.isAvailable = true;
    return [...announcements, ...(isNews ? [availabilityOf(device)] : []), ...states];
  }

  private deviceFor(meterId: string, medium: Medium, hearing: Hearing): Device {
    // An id comes from the meter, and must not add levels or wildcards to a topic.
    const [id, name] = [meterId.replace(/[^\w-]/g, '_'), this.nameOf(meterId)];
    return {
      ...hearing,
      id,
      name: name === meterId ? `Meter ${id}` : name,
      medium,
      isAvailable: false,
      sensors: new Map(),
    };
  }

  private announce(device: Device, name: ValueName, sensor: Sensor, now: number): Publication {
    const { id } = device;
    sensor.announcedAt = now;
    const fields = {
      name: titleOf(name),
      unique_id: `meterproof_${id}_${name}`,
      state_topic: stateOf(device, name, sensor).topic,
      availability_topic: availabilityOf(device).topic,
      expire_after: sensor.expiry && sensor.expiry / 1000,
      unit_of_measurement: VALUE_UNITS[name] ?? undefined,
      device_class: classOf(name, device.medium),
      state_class: stateClassOf(name),
      device: { identifiers: [`meterproof_${id}`], name: device.name },
    };
    const payload = Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
    return { topic: `${this.prefix}/sensor/meterproof_${id}/${name}/config`, payload, retain: true };
  }
}
