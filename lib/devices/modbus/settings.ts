import { SetupError } from '../../core/findings';
import { requireChoice, requireNumber, asText } from '../../core/settings';

export const TRANSPORTS = ['serial', 'tcp', 'rtu-over-tcp'] as const;
export const PARITIES = ['even', 'none', 'odd'] as const;

export type LineSettings =
  | { transport: 'serial'; path: string; baudRate: number; parity: (typeof PARITIES)[number]; stopBits: 1 | 2 }
  | { transport: 'tcp' | 'rtu-over-tcp'; host: string; port: number };

/** The defaults are the meter's factory settings. */
export function readLineSettings(config: Record<string, unknown>): LineSettings {
  const path = asText(config.path);
  const host = asText(config.host);
  const transport = requireChoice(
    'transport',
    config.transport,
    TRANSPORTS,
    path === '' && host !== '' ? 'tcp' : 'serial',
  );
  if ((transport === 'serial' ? path : host) === '') {
    throw new SetupError('bad-setting', `The meter needs a ${transport === 'serial' ? 'serial port' : 'host'}.`);
  }
  if (transport !== 'serial')
    return { transport, host, port: requireNumber('port', config.port, 502, [1, 65535], true) };
  const baudRate = requireNumber('baudRate', config.baudRate, 19200, [1200, 921_600], true);
  const parity = requireChoice('parity', config.parity, PARITIES);
  // A Modbus character has 11 bits, so a second stop bit stands in for the parity.
  return { transport, path, baudRate, parity, stopBits: parity === 'none' ? 2 : 1 };
}
