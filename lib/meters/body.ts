import type { Finding } from '../core/findings';
import type { Reading } from '../core/record';
import type { Clock } from './clock';

/** What a plaintext holds, whichever layout it has. */
export interface Body {
  layout: string;
  clock: Clock | null;
  /** The serial number, where it comes without an OBIS code. */
  serial: string | null;
  readings: Reading[];
  /** By OBIS code, or by `#index` where there is none. */
  strings: Record<string, string>;
  warnings: Finding[];
}

export function emptyBody(layout: string): Body {
  return { layout, clock: null, serial: null, readings: [], strings: {}, warnings: [] };
}

export function meterIdOf({ strings, serial }: Body): string | null {
  const candidates = [
    strings['0-0:96.1.0*255'],
    strings['1-0:96.1.0*255'],
    strings['0-0:42.0.0*255'],
    serial,
    strings['1-1:0.0.5*255'],
    strings['1-0:0.0.0*255'],
    strings['0-0:96.1.1*255'],
  ];
  return candidates.find(Boolean) ?? null;
}
