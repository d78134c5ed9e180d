import type { Finding } from '../core/findings';
import type { Reading } from '../core/record';
import type { Clock } from './clock';

export const NO_INTEGRITY_CHECK: Finding = {
  code: 'no-integrity-check',
  message: 'Neither a checksum nor a checked tag guards this telegram, so damage could go unnoticed.',
};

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
