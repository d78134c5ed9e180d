import { SetupError } from '../../core/findings';
import { isBlank } from '../../core/objects';
import { requireChoice, asFlag, requireNumber, asText } from '../../core/settings';
import { ANY_METER, HIGHEST_PRIMARY_ADDRESS } from '../../meters/mbus/oms/requests';
import type { SerialSettings } from '../port';

export interface ReaderSettings {
  place: { path: string } | { host: string; port: number };
  /** Given if the search is to keep to these. */
  fixed?: SerialSettings;
  mayAsk: boolean;
  /** Between two readouts. */
  intervalMs?: number;
  /** From the start of the acknowledgement to the change of speed. */
  switchDelayMs?: number;
  /** Of a wired M-Bus meter that is to be polled. */
  address?: number;
}

function readPlace(config: Record<string, unknown>): ReaderSettings['place'] {
  const path = asText(config.path);
  const host = asText(config.host);
  const transport = requireChoice(
    'transport',
    config.transport,
    ['serial', 'tcp'],
    path === '' && host !== '' ? 'tcp' : 'serial',
  );
  if (transport === 'serial' && path !== '') return { path };
  if (transport === 'tcp' && host !== '' && !isBlank(config.port))
    return { host, port: requireNumber('port', config.port, 0, [1, 65535], true) };
  throw new SetupError('bad-setting', 'Pick a serial port, or give a host and its port.');
}

export function readReaderSettings(config: Record<string, unknown>): ReaderSettings {
  const optional = (name: string, range: [number, number], isWhole = true): number | undefined =>
    isBlank(config[name]) ? undefined : requireNumber(name, config[name], 0, range, isWhole);
  const place = readPlace(config);
  const baudRate = optional('baudRate', [50, 921_600]);
  const seconds = optional('interval', [1, 604_800], false);
  const address = optional('address', [0, ANY_METER]);
  if (address !== undefined && address > HIGHEST_PRIMARY_ADDRESS && address !== ANY_METER) {
    throw new SetupError(
      'bad-setting',
      `address must be from 0 to ${HIGHEST_PRIMARY_ADDRESS}, or ${ANY_METER} for a lone meter.`,
    );
  }
  const isSevenBit =
    requireNumber('dataBits', config.dataBits, baudRate === 300 && address === undefined ? 7 : 8, [7, 8], true) === 7;
  const parity = requireChoice(
    'parity',
    config.parity,
    ['none', 'even', 'odd'],
    isSevenBit || address !== undefined ? 'even' : 'none',
  );
  return {
    place,
    fixed: baudRate === undefined || 'host' in place ? undefined : { baudRate, parity, dataBits: isSevenBit ? 7 : 8 },
    mayAsk: isBlank(config.ask) || asFlag(config.ask),
    intervalMs: seconds && 1000 * seconds,
    switchDelayMs: optional('switchDelay', [0, 2000]),
    address,
  };
}
