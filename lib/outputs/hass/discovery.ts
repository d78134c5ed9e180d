// The topics and payloads of Home Assistant's MQTT discovery.
import { VALUE_UNITS, type ValueName } from '../../core/obis';
import type { Medium } from '../../core/record';
import { isRegister } from '../../store/history/buckets';
import type { Device } from './devices';

export interface Publication {
  topic: string;
  payload: unknown;
  retain: boolean;
}

// Reactive energy has none, since a class that Home Assistant does not know yet makes it drop the sensor.
const DEVICE_CLASSES: Partial<Record<string, string>> = {
  Wh: 'energy',
  W: 'power',
  VA: 'apparent_power',
  var: 'reactive_power',
  V: 'voltage',
  A: 'current',
  Hz: 'frequency',
};

function chooseDeviceClass(name: ValueName, medium: Medium): string | undefined {
  if (name === 'volume') return medium === 'gas' || medium === 'water' ? medium : 'volume';
  return name === 'powerFactor' ? 'power_factor' : DEVICE_CLASSES[VALUE_UNITS[name]];
}

function chooseStateClass(name: ValueName): string | undefined {
  // It restarts with each charge, so statistics must come from the total.
  if (name === 'chargeEnergy') return undefined;
  // `total_increasing` would take a fall for a new meter, and book its whole count.
  return isRegister(name) ? 'total' : 'measurement';
}

/** `voltageL1` becomes `Voltage L1`. */
const toTitle = (name: string): string =>
  name
    .replace(/[A-Z]\d?/g, (part) => ` ${part.length > 1 ? part : part.toLowerCase()}`)
    .replace(/^./, (first) => first.toUpperCase());

const stateTopic = (id: string, name: string): string => `meterproof/${id}/${name}`;
const availabilityTopic = (id: string): string => `meterproof/${id}/availability`;
const configTopic = (prefix: string, id: string, name: string): string =>
  `${prefix}/sensor/meterproof_${id}/${name}/config`;

/** All is retained: Home Assistant subscribes to a state only some time after it has seen the sensor's config. */
const retained = (topic: string, payload: unknown): Publication => ({ topic, payload, retain: true });

export const writeState = (id: string, name: ValueName, value: number): Publication =>
  retained(stateTopic(id, name), value);

export const writeAvailability = (id: string, isOnline: boolean): Publication =>
  retained(availabilityTopic(id), isOnline ? 'online' : 'offline');

/** `title` is the name that the user gave the meter, else its id. */
export function writeConfig(
  prefix: string,
  device: Device,
  title: string,
  name: ValueName,
  expiryMs?: number,
): Publication {
  const { id } = device;
  const fields = {
    name: toTitle(name),
    unique_id: `meterproof_${id}_${name}`,
    state_topic: stateTopic(id, name),
    availability_topic: availabilityTopic(id),
    expire_after: expiryMs && expiryMs / 1000,
    unit_of_measurement: VALUE_UNITS[name] ?? undefined,
    device_class: chooseDeviceClass(name, device.medium),
    state_class: chooseStateClass(name),
    device: { identifiers: [`meterproof_${id}`], name: title === device.meterId ? `Meter ${id}` : title },
  };
  const payload = Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
  return retained(configTopic(prefix, id, name), payload);
}

/** An empty payload makes Home Assistant delete a sensor, and the broker forget a topic. */
export function writeRemoval(prefix: string, id: string, names: readonly string[]): Publication[] {
  const topics = names.flatMap((name) => [configTopic(prefix, id, name), stateTopic(id, name)]);
  return [...topics, availabilityTopic(id)].map((topic) => retained(topic, ''));
}
