import type { Node } from 'node-red';
import type { BsmMeter } from '../../lib/devices/bsm/meter';

export interface MeterNode extends Node {
  /** Throws if the settings are bad. */
  meter(): BsmMeter;
}
