// The library's decoders. Each reads what the node of the same kind reads, without the guards.
import { prepareDecoder, type Decoder } from './decoder';
import { parseSettings, type MbusOptions } from './settings';

export interface IecOptions {
  /** Gives the meter's times an offset: a name such as `Europe/Amsterdam`, or `+01:00`. */
  timeZone?: string;
}

export function createSmlDecoder(): Decoder {
  return prepareDecoder('sml-parse', parseSettings({}))();
}

export function createMbusDecoder(options: MbusOptions = {}): Decoder {
  return prepareDecoder('mbus-decrypt', parseSettings(options))({ reply: options.onReply });
}

export function createIecDecoder({ timeZone }: IecOptions = {}): Decoder {
  return prepareDecoder('iec-parse', parseSettings({ timeZone }))();
}
